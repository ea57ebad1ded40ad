"""Choosing a job, and bringing files into it."""

import re
from collections.abc import Callable, Sequence
from datetime import date, datetime
from functools import partial
from pathlib import Path

from processor.errors import XietaError
from storage.job.file import JOB_SUFFIX
from tui.dialogs.form import Answers, Field, Form
from tui.dialogs.menu import Menu, Option
from tui.drawing.figures import typed_metres
from tui.pages.page import Desk, tell_outcome
from tui.work.errands import run_command


def choose_job(desk: Desk, jobs: Sequence[tuple[Path, float]], open_job: Callable[[Path], None]) -> None:
    """Offer these jobs, each with the time of its last change, and a new one."""

    def submit(answers: Answers) -> None:
        name = answers["name"]
        if not re.search(r"[^./\\]$", name):
            raise XietaError("the job needs a name", advice="Type one, such as north-ridge.")
        open_job(Path(name if name.endswith(JOB_SUFFIX) else name + JOB_SUFFIX))

    hint = "A name, or a path. If there is such a job already, it is opened."
    words = "One file holds every byte from the instruments and all that the crew enters."
    new = Form("New job", [Field("name", "Name", f"job-{date.today()}", hint)], submit, words, "Start")
    options = [
        Option(path.stem, partial(open_job, path), f"{datetime.fromtimestamp(changed_s):%Y-%m-%d %H:%M}")
        for path, changed_s in jobs
    ]
    options.append(Option("New job…", partial(desk.ask, new)))
    desk.ask(Menu("Open a job", options, f"In {Path.cwd()}"))


def import_file(desk: Desk) -> None:
    """Ask for a file to bring in: a level's or a receiver's, a table of stations, or another crew's job."""
    job = desk.view.path.resolve()

    def submit(answers: Answers) -> None:
        if not answers["file"]:
            raise XietaError("the file is missing", advice="Type its path.")
        options = []
        if answers["kind"] == "yes":
            height_m = typed_metres(answers["height"], "antenna height")
            options = [f"--station={answers['station']}", f"--antenna-height={height_m}"]
        desk.tell(f"Importing {answers['file']}…")
        desk.errand(
            "import",
            partial(run_command, "import", *options, "--", str(job), answers["file"]),
            partial(tell_outcome, desk, f"Imported {answers['file']}."),
        )

    fields = [
        Field("file", "File", hint="A level's or a receiver's file, a table of stations, or another job."),
        Field("kind", "A receiver's log?", "no", "A log is one occupation, of one station.", ("no", "yes")),
        Field("station", "Station", only_if=("kind", "yes")),
        Field("height", "Antenna height, m", hint="Vertical.", only_if=("kind", "yes")),
    ]
    desk.ask(Form("Import a file", fields, submit, verb="Import"))
