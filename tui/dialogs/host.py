"""The dialog that is open, and its way from keys to an action and back."""

from collections.abc import Callable
from functools import partial

from processor.errors import XietaError
from tui.dialogs.form import Form
from tui.dialogs.menu import Menu
from tui.keys import Key
from tui.work.view import explain
from tui.work.worker import Action, Done

Press = Callable[[str, str | None], None]


class DialogHost:
    """A form stays open until its action has been done, so that a refusal loses nothing that was typed.

    `submit` queues an action. Keys that come meanwhile are kept, and given to `replay` once it has succeeded.
    """

    def __init__(self, submit: Callable[[Action, Callable[[Done], None]], None], replay: Press) -> None:
        self.shown: Form | Menu | None = None
        self._submit = submit
        self._replay = replay
        self._typed_ahead: list[tuple[str, str | None]] | None = None
        self._beneath: list[Form | Menu] = []

    @property
    def is_typing(self) -> bool:
        """Whether letters are text just now, and not commands."""
        return isinstance(self.shown, Form)

    def open(self, dialog: Form | Menu) -> None:
        """Show a dialog. One that is open already comes back afterwards."""
        if self.shown and self.shown.title != dialog.title:
            self._beneath.append(self.shown)
        self.shown = dialog

    def keys(self) -> list[Key]:
        """The keys for the footer."""
        verb = self.shown.enter_label if isinstance(self.shown, Form) else "Choose"
        labels = {"enter": verb if self._typed_ahead is None else "Saving…", "escape": "Cancel"}
        return [Key(name, label, partial(self.press, name, None)) for name, label in labels.items()]

    def press(self, key: str, typed: str | None) -> None:
        """Take a key, and the characters that it types."""
        dialog = self.shown
        if self._typed_ahead is not None:
            self._typed_ahead.append((key, typed))
        elif key == "escape":
            self._close()
        elif isinstance(dialog, Menu):
            if option := dialog.press(key):
                self._close()
                option.run()
        elif dialog and typed:
            dialog.type(typed)
        elif dialog and dialog.press(key):
            self._complete(dialog)

    def _close(self) -> None:
        self.shown = self._beneath.pop() if self._beneath else None

    def _complete(self, form: Form) -> None:
        try:
            action = form.submit(form.answers)
        except XietaError as error:
            form.refuse(explain(error))
            return
        if action is None:
            self._close()
        else:
            self._submit(action, partial(self._finished, form))
            self._typed_ahead = []

    def _finished(self, form: Form, done: Done) -> None:
        keys, self._typed_ahead = self._typed_ahead or [], None
        if done.failed:
            form.refuse(done.words)
            return
        if form is self.shown:
            self._close()
        else:
            self._beneath = [dialog for dialog in self._beneath if dialog is not form]
        for key, typed in keys:
            self._replay(key, typed)
