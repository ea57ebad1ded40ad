"""A form: a few fields, of which Enter leaves each for the next and the last for good."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from rich.cells import cell_len, set_cell_size

from tui.drawing.figures import badge
from tui.drawing.pen import Line, Pen, Span
from tui.drawing.rows import ROW_TAP
from tui.work.worker import Action

Answers = Mapping[str, str]

_LONGEST_TEXT = 1000
_BOX_WIDTH = 44


@dataclass
class Field:
    """A text to type, or one of `choices`. What it holds at first is an offer, which typing replaces.

    A field with `only_if` is asked only while the field of that name holds that choice.
    """

    name: str
    label: str
    text: str = ""
    hint: str = ""
    choices: Sequence[str] = ()
    only_if: tuple[str, str] | None = None
    #: Where the next character goes; None while the whole text is selected.
    caret: int | None = field(default=None, init=False)

    def type(self, typed: str) -> None:
        """Take typed or pasted characters."""
        if self.choices:
            start = self.choices.index(self.text) + 1
            following = [*self.choices[start:], *self.choices[:start]]
            fitting = (one for one in following if typed == " " or one.lower().startswith(typed.lower()))
            self.text = next(fitting, self.text)
            return
        before, after = ("", "") if self.caret is None else (self.text[: self.caret], self.text[self.caret :])
        self.text = (before + typed + after)[:_LONGEST_TEXT]
        self.caret = min(len(before + typed), len(self.text))

    def edit(self, key: str) -> None:
        """Take a key that types nothing."""
        if self.choices:
            step = {"left": -1, "right": 1}.get(key, 0)
            self.text = self.choices[(self.choices.index(self.text) + step) % len(self.choices)]
            return
        caret = len(self.text) if self.caret is None else self.caret
        places = {"left": caret - 1, "right": caret + 1, "home": 0, "end": len(self.text)}
        if key in places:
            self.caret = min(max(places[key], 0), len(self.text))
        elif key == "ctrl+u" or (key in ("backspace", "delete") and self.caret is None):
            self.text, self.caret = "", 0
        elif key == "delete":
            self.text = self.text[:caret] + self.text[caret + 1 :]
        elif key == "backspace" and caret:
            self.text, self.caret = self.text[: caret - 1] + self.text[caret:], caret - 1

    def draw(self, pen: Pen, width: int, *, active: bool) -> Line:
        """The value in its box."""
        if self.choices:
            parts = [Span("◂ ", "", "left"), Span(self.text, "strong", "right"), Span(" ▸", "", "right")]
            inside = pen.line(*parts) if active else pen.line(self.text)
        elif not active:
            inside = pen.line(self.text)
        elif self.caret is None and self.text:
            inside = pen.line(Span(self.text, "key"))
        else:
            caret = self.caret or 0
            before = pen.say(self.text[:caret])
            while before and cell_len(before) > width - 8:
                before = before[1:]
            inside = pen.line(
                before, Span(self.text[caret : caret + 1] or "_", "key"), self.text[caret + 1 :]
            )
        return pen.fit(pen.line(" ") + inside, width, "cursor" if active else "band")


@dataclass
class Form:
    """`submit` takes the answers by name, and gives the action that they call for, if any.

    If either refuses, the form stays open with all that was typed, and shows `error`.
    """

    title: str
    fields: Sequence[Field]
    submit: Callable[[Answers], Action | None]
    words: str = ""
    verb: str = "Save"
    error: str = field(default="", init=False)
    _active: int = field(default=0, init=False)

    @property
    def answers(self) -> dict[str, str]:
        """What each field holds."""
        return {one.name: one.text.strip() for one in self.fields}

    @property
    def enter_label(self) -> str:
        """What Enter would do."""
        return self.verb if self._active == len(self._asked()) - 1 else "Next"

    def type(self, typed: str) -> None:
        """Take typed or pasted characters."""
        self._asked()[self._active].type(typed)

    def press(self, key: str) -> bool:
        """Take a key that types nothing; True when the form is complete."""
        asked = self._asked()
        step = {"enter": 1, "tab": 1, "down": 1, "shift+tab": -1, "up": -1}.get(key)
        if key == "enter" and self._active == len(asked) - 1:
            return True
        if key.startswith(ROW_TAP):
            step = int(key.removeprefix(ROW_TAP)) - self._active
        if step is None:
            asked[self._active].edit(key)
        else:
            self._active = (self._active + step) % len(asked)
            asked[self._active].caret = None
        return False

    def refuse(self, error: str) -> None:
        """Say what is wrong, and go to the field that the error quotes, or else to the first empty one."""
        asked, problem = self._asked(), error.partition(". ")[0]
        texts = [one.text.strip() for one in asked]
        quoted = [text for text in texts if text and re.search(rf"(?<!\w){re.escape(text)}(?!\w)", problem)]
        blamed = max(quoted, key=len, default="")
        self.error, self._active = error, texts.index(blamed) if blamed in texts else 0
        asked[self._active].caret = None

    def draw(self, pen: Pen, width: int, height: int) -> list[Line]:
        """The title, the fields, and the hint of the one in hand."""
        asked = self._asked()
        labels = [pen.say(one.label) for one in asked]
        label_width = max(map(cell_len, labels)) + 2
        head = [pen.heading(self.title, width), *(pen.wrap(self.words, width) if self.words else ()), ()]
        foot = pen.wrap(self.error, width, "fail", lead=badge("fail")) if self.error else []
        foot += pen.wrap(asked[self._active].hint, width, "quiet")
        is_airy = len(head) + 2 * len(asked) + 4 <= height
        rows: list[Line] = []
        for number, (label, one) in enumerate(zip(labels, asked, strict=True)):
            active = number == self._active
            name = pen.line(
                "▸ " if active else "  ", Span(set_cell_size(label, label_width), "strong" * active)
            )
            box = one.draw(pen, min(width - label_width - 2, _BOX_WIDTH), active=active)
            rows += [pen.fit(name + box, width, tap=f"{ROW_TAP}{number}"), *[()] * is_airy]
        return [*head, *rows, *[()] * (not is_airy), *foot]

    def _asked(self) -> list[Field]:
        answers = self.answers
        return [one for one in self.fields if not one.only_if or answers[one.only_if[0]] == one.only_if[1]]
