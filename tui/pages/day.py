"""End of day: what is still missing while the crew can yet get it, and the export."""

from functools import partial
from pathlib import Path

from processor.errors import XietaError
from processor.survey.fieldwork import leaving_list
from processor.wording import counted
from tui.dialogs.form import Answers, Field, Form
from tui.drawing.figures import SIGNS
from tui.drawing.pen import Line, Span, filled
from tui.drawing.rows import Scroll
from tui.keys import Key
from tui.pages.page import Desk, Page, tell_outcome
from tui.work.errands import run_command

EXPORT = "export"


class DayPage(Page):
    """A list to go through, and one key."""

    name = "day"
    title = "End of day"

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._scroll = Scroll()
        self._folders: dict[Path, Path] = {}

    def keys(self) -> list[Key]:
        is_idle = EXPORT not in self.desk.errands
        return [
            Key("x", "Export", self._export, "Write the report and every file for the office", is_idle),
            Key(
                "f", "Export to…", self._ask_folder, "Export to another folder, such as a USB stick", is_idle
            ),
        ]

    def move(self, key: str) -> None:
        self._scroll.move(key)

    def draw(self, width: int, height: int) -> list[Line]:
        pen, view = self.pen, self.desk.view
        tasks = leaving_list(view.survey, view.baselines, view.findings, view.plan)
        owed = sum(task.severity != "pass" for task in tasks)
        head = pen.heading(
            "Before you leave the site", width, f"{counted(owed, 'thing')} to see to" if owed else "all done"
        )
        lines = [
            line
            for task in tasks
            for line in pen.wrap(task.words, width, lead=Span(f"{SIGNS[task.severity]} ", task.severity))
        ]
        words = "Press x to write the report, the tables, the office formats and the raw data to"
        if EXPORT in self.desk.errands:
            words = "Exporting, while recording goes on, to"
        export = [pen.heading("Export", width), *pen.wrap(f"{words} {self._folder()}", width, most=4)]
        room = min(height - len(export) - 2, len(lines))
        return [head, *filled(self._scroll.draw(pen, lines, room), room + 1), *export]

    def _folder(self) -> Path:
        return self._folders.get(self.desk.view.path, self.desk.export_folder)

    def _export(self) -> None:
        folder, job = self._folder(), self.desk.view.path.absolute()
        work = partial(run_command, EXPORT, str(job), f"--out={folder}")
        self.desk.errand(EXPORT, work, partial(tell_outcome, self.desk, f"Exported to {folder}."))

    def _ask_folder(self) -> None:
        def submit(answers: Answers) -> None:
            if not answers["folder"]:
                raise XietaError("the folder is missing", advice="Type its path.")
            self._folders[self.desk.view.path] = Path(answers["folder"]).expanduser()
            self._export()

        field = Field("folder", "Folder", str(self._folder()), "It is made if need be.")
        self.desk.ask(Form("Export to a folder", [field], submit, verb="Export"))
