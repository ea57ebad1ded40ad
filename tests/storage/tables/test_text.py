import pytest
from hypothesis import given
from hypothesis import strategies as st

from processor.errors import XietaError
from storage.tables.text import decode_text, guard_formula, unguard_formula

TEXT = "name,note\nÅsen,45°\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_text_is_the_same_however_it_was_saved(encoding, line_end):
    assert decode_text(TEXT.replace("\n", line_end).encode(encoding), "t") == TEXT


def test_one_legacy_letter_does_not_spoil_the_utf8_round_it():
    assert decode_text("Å ".encode() + "é".encode("cp1252"), "t") == "Å é"


def test_padding_is_dropped_only_after_a_whole_line():
    assert decode_text(b"a,1.25\n\0\0\x1a", "t") == "a,1.25\n"
    with pytest.raises(XietaError, match="zero bytes"):
        decode_text(b"a,1.2\0\0\0", "t")


@pytest.mark.parametrize(
    ("data", "encoding", "cause"),
    [
        (TEXT.encode("utf-16")[:-1], None, "not valid utf-16"),
        (b"a", "klingon", "not a known"),
        (b"a", "hex", "not a known"),
    ],
)
def test_undecodable_text_is_refused(data, encoding, cause):
    with pytest.raises(XietaError, match=cause):
        decode_text(data, "t", encoding=encoding)


@given(st.text("'=+-@a1\t"))
def test_the_guard_disarms_any_text_and_can_be_undone(text):
    assert not guard_formula(text).startswith(("=", "+", "-", "@", "\t"))
    assert unguard_formula(guard_formula(text)) == text


def test_ordinary_names_are_not_guarded():
    assert [guard_formula(name) for name in ("BM-1", "'t Hoekje")] == ["BM-1", "'t Hoekje"]
