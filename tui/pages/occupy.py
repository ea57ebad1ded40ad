"""Occupy: begin and end an occupation, and watch its height settle."""

from firmware_bridge.gnss.sky import Sky
from firmware_bridge.recording.control import let_recorder_catch_up
from processor.errors import XietaError
from processor.gnss.occupation import seconds_to_reach
from processor.gnss.stations import Occupation, vertical_from_slant_m
from processor.survey.fieldwork import mark_at, running_baseline
from processor.survey.survey import Survey
from processor.wording import figure, millimetres
from storage.job import crew
from storage.job.file import Job
from tui.alarms import fix_state
from tui.dialogs import amend
from tui.dialogs.form import Answers, Field, Form
from tui.drawing.figures import duration, plus_minus, typed_metres
from tui.drawing.pen import Line, Part, Span, filled
from tui.drawing.rows import Scroll, more
from tui.keys import Key
from tui.pages.page import Desk, Page, is_roomy
from tui.panels.charts import draw_heights
from tui.panels.plan import draw_plan
from tui.panels.tables import finding_lines, occupation_table
from tui.work.worker import Action

_FACTS_WIDTH = 42
_BAR_WIDTH = 20


class OccupyPage(Page):
    """The open occupation, or between occupations the list of them."""

    name = "occupy"
    title = "Occupy"

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._scroll = Scroll(from_end=True)
        # How the last height was taped. The height itself is never offered: that is how a wrong one spreads.
        self._taping = {"taped": "vertical", "radius": ""}

    def keys(self) -> list[Key]:
        survey = self.desk.view.survey
        is_open = survey.open_occupation is not None
        return [
            Key("b", "Begin", self._begin, "Begin an occupation", not is_open, observes=True),
            Key("e", "End", self._end, "End it, with the antenna height taped again", is_open, observes=True),
            Key(
                "c",
                "Correct",
                lambda: amend.correct(self.desk),
                "Correct an antenna height or a station",
                bool(survey.occupations),
            ),
        ]

    def move(self, key: str) -> None:
        self._scroll.move(key)

    def draw(self, width: int, height: int) -> list[Line]:
        pen, view = self.pen, self.desk.view
        occupation = view.survey.open_occupation
        if not is_roomy(width, height):
            return self._occupying(occupation, width, height) if occupation else self._between(width, height)
        left = width * 5 // 8
        if occupation:
            rows = min(len(view.survey.occupations) + 2, height // 3)
            main = [
                *filled(self._occupying(occupation, left, height - rows - 1), height - rows),
                *self._list(left, rows),
            ]
        else:
            main = self._between(left, height)
        return pen.beside(main, left, draw_plan(pen, view, width - left - 2, height))

    def _between(self, width: int, height: int) -> list[Line]:
        pen, view = self.pen, self.desk.view
        lines = [pen.heading("No occupation is open", width)]
        if view.epoch and view.position:
            severity, fix = fix_state(view)
            here = mark_at(view.marks, view.position)
            place = f"{view.epoch.lat_deg:.6f}°, {view.epoch.lon_deg:.6f}°" + (
                f", at {here.name}" if here else ""
            )
            lines += pen.facts(
                [
                    ("Position", place),
                    (self._reported(), f"{figure(view.epoch.ellipsoidal_m, 3)} m"),
                    ("Fix", Span(fix, severity)),
                ]
            )
        lines += pen.wrap(
            "Set the pole up on the mark, tape its height, and press b.", width, "strong", lead="→ "
        )
        if not view.survey.occupations:
            return lines
        last = view.survey.occupations[-1]
        doubts = [one for one in view.findings if one.subject == last.key and one.severity != "pass"]
        below = finding_lines(pen, doubts[:1], width)
        return [*lines, (), *self._list(width, height - len(lines) - len(below) - 1), *below]

    def _list(self, width: int, height: int) -> list[Line]:
        header, *rows = occupation_table(self.pen, self.desk.view, width)
        shown = self._scroll.window(len(rows), height - 2)
        head = self.pen.heading("Occupations", width)
        return [head, header, *rows[shown.start : shown.stop], *more(self.pen, shown, len(rows))]

    def _reported(self) -> str:
        """Which point the receiver's heights are of."""
        is_of_mark = self.desk.view.survey.settings.receiver_subtracts_antenna
        return "Mark, ellipsoidal" if is_of_mark else "Antenna, ellipsoidal"

    def _occupying(self, occupation: Occupation, width: int, height: int) -> list[Line]:
        pen, view, antenna = self.pen, self.desk.view, occupation.antenna
        sigma_m = occupation.sigma_ellipsoidal_m(view.survey.settings.gnss)
        mark = "not yet known"
        if occupation.ellipsoidal_m is not None:
            mark = f"{occupation.ellipsoidal_m:.3f} ± {figure(sigma_m, 3)} m"
        offset = f" + {occupation.antenna_offset_m:.3f}" * bool(occupation.antenna_offset_m)
        facts = pen.facts(
            [
                ("Mark, ellipsoidal", Span(mark, "strong")),
                ("Antenna height", f"{occupation.antenna_height_m:.3f}{offset} m"),
                ("Epochs accepted", f"{antenna.accepted_epochs:,} of {antenna.epochs:,}"),
                ("Time accepted", duration(antenna.accepted_s)),
                *_sky_facts(view.health.gnss.sky if view.health.gnss else None),
            ]
        )
        left = max(_FACTS_WIDTH, width // 2)
        right = width - left - 2
        lines = pen.beside(
            [pen.heading(f"Occupying {pen.short(occupation.station, left - 14)}", left), *facts],
            left,
            self._baseline(occupation, right),
        )
        lines += [self._countdown(occupation, sigma_m), pen.heading(f"{self._reported()}, m", width)]
        mean_m = None if antenna.ellipsoidal_m is None else round(antenna.ellipsoidal_m, 3)
        return lines + draw_heights(pen, view.heights, mean_m, width, height - len(lines))

    def _countdown(self, occupation: Occupation, sigma_m: float | None) -> Line:
        settings, done_s = self.desk.view.survey.settings, occupation.antenna.accepted_s
        target = f"{millimetres(settings.occupation_sigma_m)} mm"
        if sigma_m is None:
            return self.pen.line(Span("○ Waiting for steady RTK-fixed epochs.", "warn"))
        now = Span(f"σ {millimetres(sigma_m)} mm  ", "strong")
        left_s = seconds_to_reach(settings.occupation_sigma_m, occupation.antenna, settings.gnss)
        if left_s is None:
            return self.pen.line(now, Span(f"! Staying cannot reach {target}: see gnss_floor_m.", "warn"))
        left_s = max(left_s, settings.gnss.min_occupation_s - done_s)
        cells = int(_BAR_WIDTH * done_s / (done_s + left_s)) if left_s > 0 else _BAR_WIDTH
        words = Span(f"  {duration(left_s)} more for {target}", "strong")
        if left_s <= 0:
            words = Span(f"  ✓ target of {target} reached: press e to end", "pass")
        bar = Span("█" * cells, "accent" if left_s > 0 else "pass"), Span("░" * (_BAR_WIDTH - cells), "faint")
        return self.pen.line(now, *bar, words)

    def _baseline(self, occupation: Occupation, width: int) -> list[Line]:
        pen, view = self.pen, self.desk.view
        if occupation.station == view.survey.test_station:
            words = "Every baseline rests on this height. Occupy it again at the end of the day."
            return [pen.heading("The test station", width), *pen.wrap(words, width, "quiet")]
        head = pen.heading(f"From {pen.short(view.survey.test_station or '?', width - 8)}", width)
        line = view.solution and running_baseline(view.survey, view.solution)
        if not line:
            return [head, *pen.wrap("No baseline yet.", width, "quiet")]

        def difference(value_m: float | None, sigma_m: float | None) -> Part:
            return Span("not yet", "quiet") if value_m is None else plus_minus(value_m, sigma_m, 3, " m")

        way = "-" if line.distance_m is None else f"{line.distance_m:.0f} m to {figure(line.azimuth_deg, 0)}°"
        pairs = [
            ("Baseline", way),
            ("Δh ellipsoidal", difference(line.d_ellipsoidal_m, line.sigma_d_ellipsoidal_m)),
            ("ΔH levelled", difference(line.d_orthometric_m, line.sigma_d_orthometric_m)),
            ("ΔN geoid", difference(line.d_geoid_m, line.sigma_d_geoid_m)),
        ]
        return [head, *pen.facts(pairs)]

    def _taping_fields(self) -> list[Field]:
        hint = "A slant is taped to the antenna's rim, and is turned into a vertical height."
        return [
            Field("taped", "Taped", self._taping["taped"], hint, ("vertical", "slant")),
            Field(
                "radius",
                "Antenna radius, m",
                self._taping["radius"],
                "From its centre to the rim.",
                only_if=("taped", "slant"),
            ),
        ]

    def _heights_m(self, answers: Answers) -> tuple[float, float | None]:
        """The vertical height, and the slant if it was taped as one."""
        taped_m = typed_metres(answers["height"], "antenna height")
        self._taping = {name: answers[name] for name in self._taping}
        if answers["taped"] == "vertical":
            return taped_m, None
        return vertical_from_slant_m(taped_m, typed_metres(answers["radius"], "antenna radius")), taped_m

    def _begin(self) -> None:
        view = self.desk.view
        here = mark_at(view.marks, view.position)
        offered = here.name if here else "" if view.survey.occupations else view.survey.test_station or ""

        def submit(answers: Answers) -> Action:
            if not answers["station"]:
                raise XietaError("the station needs a name", advice="Type it as it is on the mark.")
            height_m, slant_m = self._heights_m(answers)

            def act(job: Job, _: Survey) -> str:
                let_recorder_catch_up(job.path)
                crew.begin_occupation(job, answers["station"], height_m, slant_m=slant_m)
                return f"Occupying {answers['station']}, antenna height {height_m:.3f} m vertical."

            return act

        fields = [
            Field(
                "station",
                "Station",
                offered,
                amend.stations_hint(self.desk) or "The first is the test station.",
            ),
            Field("height", "Antenna height, m", hint="From the mark up to the antenna's mount."),
            *self._taping_fields(),
        ]
        self.desk.ask(Form("Begin an occupation", fields, submit, verb="Begin"))

    def _end(self) -> None:
        occupation = self.desk.view.survey.open_occupation
        assert occupation is not None
        begun = next(entry for entry in self.desk.view.survey.entries if entry.key == occupation.key)
        self._taping["taped"] = "slant" if "slant_m" in begun.details else "vertical"

        def submit(answers: Answers) -> Action:
            check_m = self._heights_m({**self._taping, **answers})[0] if answers["height"] else None

            def act(job: Job, _: Survey) -> str:
                let_recorder_catch_up(job.path)
                crew.end_occupation(job, check_m)
                return f"The occupation of {occupation.station} has ended. The pole may be lifted."

            return act

        fields = [Field("height", "Antenna height, m", hint="Leave it empty to go without this check.")]
        fields += self._taping_fields() if self._taping["taped"] == "slant" else []
        words = "Tape the antenna height again before you lift the pole."
        self.desk.ask(Form(f"End the occupation of {occupation.station}", fields, submit, words, "End"))


def _sky_facts(sky: Sky | None) -> list[tuple[str, str]]:
    """The satellites and the dilution of precision, as far as the receiver tells them."""
    if sky is None or sky.satellites_used is None:
        return []
    words = f"{sky.satellites_used}" + (f"/{sky.satellites_in_view}" if sky.satellites_in_view else "")
    dops = [f", {name} {dop:.1f}" for name, dop in (("VDOP", sky.vdop), ("HDOP", sky.hdop)) if dop]
    return [("Satellites", words + "".join(dops[:1]))]
