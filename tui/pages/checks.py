"""Checks: every finding, the worst first, and the means to mend what it found."""

from collections import Counter

from processor.findings import Finding
from processor.wording import counted
from tui.dialogs import amend
from tui.drawing.figures import badge
from tui.drawing.pen import Line, filled
from tui.drawing.rows import Rows
from tui.keys import Key
from tui.pages.page import Desk, Page
from tui.panels.tables import finding_lines


class ChecksPage(Page):
    """A list with a cursor, and the chosen finding in full beneath it."""

    name = "checks"
    title = "Checks"

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._rows = Rows()

    def keys(self) -> list[Key]:
        desk, survey = self.desk, self.desk.view.survey
        can_reject = any(key not in survey.rejected for key in survey.subjects)
        return [
            Key(
                "c",
                "Correct",
                lambda: amend.correct(desk, self._chosen()),
                "Correct an occupation's antenna height or station",
                bool(survey.occupations),
            ),
            Key(
                "a",
                "Rename",
                lambda: amend.rename(desk, self._chosen()),
                "Rename a station or a point everywhere",
                bool(desk.view.marks),
            ),
            Key(
                "x",
                "Reject",
                lambda: amend.reject(desk, self._chosen()),
                "Leave out an occupation, a line, a section or a file",
                can_reject,
            ),
            Key(
                "s",
                "Restore",
                lambda: amend.restore(desk),
                "Undo a rejection or a renaming",
                bool(survey.rejected or survey.renamed),
            ),
        ]

    def move(self, key: str) -> None:
        self._rows.move(key, len(self.desk.view.findings))

    def _chosen(self) -> Finding | None:
        findings = self.desk.view.findings
        return findings[min(self._rows.chosen, len(findings) - 1)] if findings else None

    def draw(self, width: int, height: int) -> list[Line]:
        pen, view, chosen = self.pen, self.desk.view, self._chosen()
        counts = Counter(finding.severity for finding in view.findings)
        note = f"{counts['fail']} failed, {counted(counts['warn'], 'warning')}, {counts['pass']} passed"
        note += f", {len(view.survey.rejected)} rejected" * bool(view.survey.rejected)
        head = pen.heading("Findings", width, note)
        if chosen is None:
            return [head, *pen.wrap("There is nothing to check yet.", width, "quiet")]
        detail = [pen.heading("In full", width, chosen.code), *finding_lines(pen, [chosen], width)]
        room = min(height - 1 - max(len(detail), height // 3), len(view.findings) + 1)
        lines = [pen.line(badge(finding.severity), finding.message) for finding in view.findings]
        return [head, *filled(self._rows.draw(pen, lines, width, room), room), *detail]
