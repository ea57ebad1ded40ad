from pathlib import Path

import pytest

from processor.errors import XietaError
from processor.levelling.rules import LevellingRules
from processor.levelling.tolerances import PRESETS, own_tolerance


def test_own_figures_go_over_the_preset():
    text = '\ufeffname = "Dam"\r\nlowest_reading_m = false\r\n[section]\r\nmm = 1\r\nmm_per_root_setup = 0.5'
    limits = LevellingRules(tolerance="fgcs-1-1", own_tolerance=text).limits
    assert limits.section.limit_m(9, 16) == pytest.approx(0.003)
    assert limits.loop.limit_m(9, 16) == pytest.approx(0.012)
    assert limits.lowest_reading_m is None
    assert (limits.cite("section"), limits.cite("loop")) == ("preset Dam", "preset Dam (figure unconfirmed)")


@pytest.mark.parametrize(
    "text",
    [
        "crew.toml",
        "sektion = 5",
        "section = -1",
        "section = nan",
        "section = 0",
        "loop = true",
        "base = [1]",
        "section = {km = 1}",
        "#" * 20_000,
        "a = " + "[" * 4000,
    ],
    ids=range(10),
)
def test_a_bad_tolerance_is_refused(text):
    with pytest.raises(XietaError):
        own_tolerance(text)


def test_the_manual_lists_every_preset():
    manual = (Path(__file__).parents[3] / "docs/levelling.md").read_text(encoding="utf-8")
    assert all(f"| `{name}` |" in manual for name in PRESETS)
