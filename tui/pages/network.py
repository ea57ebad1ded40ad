"""Network: what has been observed, what it gives, and where to go next."""

from processor.survey.fieldwork import ON_THE_MARK_M, Way
from tui.drawing.figures import length
from tui.drawing.pen import Line, Span, filled
from tui.drawing.rows import Scroll, more
from tui.keys import Key
from tui.pages.page import Desk, Page, is_roomy
from tui.panels.charts import draw_convergence
from tui.panels.plan import draw_deflection, draw_plan, next_suggestion, suggested_position
from tui.panels.tables import baseline_table

_VIEWS = ("Plan", "Baselines", "Convergence")
_TABLE_WIDTH = 74


class NetworkPage(Page):
    """A small terminal shows one of three views, and a large one all at once."""

    name = "network"
    title = "Network"

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._shown = 0
        self._shows_all = False
        self._scroll = Scroll(from_end=True)

    def keys(self) -> list[Key]:
        following = _VIEWS[(self._shown + 1) % len(_VIEWS)]
        meaning = "The plan, the baselines in full, or ξ and η station by station"
        return [Key("v", following, self._turn, meaning, not self._shows_all)]

    def move(self, key: str) -> None:
        self._scroll.move(key)

    def _turn(self) -> None:
        self._shown = (self._shown + 1) % len(_VIEWS)

    def draw(self, width: int, height: int) -> list[Line]:
        pen, view = self.pen, self.desk.view
        advice = self._advice(width)
        height -= len(advice)
        self._shows_all = is_roomy(width, height)
        if self._shows_all:
            left, low = max((width - 2) // 2, _TABLE_WIDTH), height // 3
            right, high = width - left - 2, height - low - 2
            west = [*draw_plan(pen, view, left, high), (), *self._baselines(left, low)]
            east = [*draw_deflection(pen, view, right, high), (), *draw_convergence(pen, view, right, low)]
            lines = pen.beside(west, left, east)
        elif _VIEWS[self._shown] == "Plan":
            right = max(width // 2, 40)
            left = width - right - 2
            table = self._baselines(right, max(height // 2, 4))
            side = draw_deflection(pen, view, right, height - len(table)) + table
            lines = pen.beside(draw_plan(pen, view, left, height), left, side)
        elif _VIEWS[self._shown] == "Baselines":
            lines = [*self._baselines(width, height - 4), (), *self._legend(width)]
        else:
            lines = draw_convergence(pen, view, width, height)
        return filled(lines, height) + advice

    def _baselines(self, width: int, height: int) -> list[Line]:
        table = baseline_table(self.pen, self.desk.view, width)
        head = self.pen.heading("Baselines", width, "Resid in mm")
        if not self.desk.view.baselines:
            return [self.pen.heading("Baselines", width), *table]
        shown = self._scroll.window(len(table) - 1, height - 2)
        return [head, table[0], *table[1:][shown.start : shown.stop], *more(self.pen, shown, len(table) - 1)]

    def _legend(self, width: int) -> list[Line]:
        solution = self.desk.view.solution
        words = "Δh is ellipsoidal, ΔH levelled, both mark to mark; ΔN = Δh − ΔH."
        if solution and solution.geoid:
            words += f" Model is ΔN minus that of {solution.geoid}, in mm."
        return self.pen.wrap(words, width, "quiet", most=3)

    def _advice(self, width: int) -> list[Line]:
        pen, view = self.pen, self.desk.view
        if view.plan is None:
            return []
        best, goal = next_suggestion(view), suggested_position(view)
        if best is None:
            return pen.wrap(view.plan.summary, width, "pass" if view.plan.target_met else "strong", lead="→ ")
        lines = pen.wrap(best.advice, width, "strong", lead="→ ")
        if goal and view.position:
            way = Way.between(view.position, goal)
            bearing_deg = round(way.azimuth_deg) % 360
            walk = f"Walk {length(way.distance_m)} {way.compass}, true bearing {bearing_deg:03d}°."
            lines.append(
                pen.line(Span(f"✚ {walk if way.distance_m > ON_THE_MARK_M else 'You are there.'}", "second"))
            )
        return lines
