"""Which points of a line are stations.

A line is walked as *routes*: unbroken stretches of *visits*, one for each point that the staff stood
on. Turning points are chained by order. A name makes a visit a station only where that is safe, since
levels count their turning points from 1 on every line, and a station may well be called 1 too.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from processor.findings import Finding, Severity
from processor.geodesy import azimuth_and_distance
from processor.levelling.assembly.setups import LevelLine, Pointing, Setup
from processor.levelling.records import is_counted, is_named
from processor.observations import Station

#: Two visits of one name on one line, further apart in height than this, are not both the station.
SAME_MARK_M = 0.05


@dataclass(slots=True, eq=False)
class Visit:
    """The staff on a point, `height_m` above and `along_m` beyond the route's start.

    `pointing` is the sight on it from `setup`; a route's first visit has only its backsight.
    """

    name: str
    setup: Setup
    pointing: Pointing
    height_m: float = 0.0
    along_m: float = 0.0
    is_end: bool = False
    is_counted: bool = False
    is_station: bool = False


Route = list[Visit]
_Doubts = dict[tuple[str, Severity], dict[str, None]]
#: Stands for a distance that was not recorded, and is longer than any line.
_UNKNOWN_M = 1e9
_ADVICE = {
    "point_name_changed": "If that is wrong, rename the point, or reject the section.",
    "point_name_reused": "If that is wrong, rename the point or list it in a stations table; "
    "if one mark has two heights, level it again.",
    "end_unnamed": "Name the point, or the levelling as far as the next station is not used.",
}


class Router:
    """Finds the routes of every line. What it decides for one does not depend on the lines' order."""

    def __init__(self, lines: Sequence[LevelLine], known: Mapping[str, Station], open_line: str) -> None:
        self._known = known
        self._open_line = open_line
        self.ends: set[str] = set()
        #: How many lines stop at each name that looks counted.
        self._counted_ends: Counter[str] = Counter()
        for line in lines:
            if line.setups or line.intermediate_sights:
                self.ends.add(line.start_point)
            last = line.setups[-1] if line.setups and line.key != open_line else None
            if last and last.fore:
                self.ends.add(last.fore.point)
                if last.back and is_counted(last.fore.point, [last.back.point]):
                    self._counted_ends[last.fore.point] += 1
        self.ends = set(filter(is_named, self.ends))
        self._names = self.ends | set(filter(is_named, known))

    def routes(self, line: LevelLine) -> tuple[list[Route], list[Finding]]:
        """The line's routes with their stations marked, and every doubt about a name."""
        doubts: _Doubts = {}
        routes = self._walk(line, doubts)
        for route in routes:
            self._mark_stations(route, doubts)
        return routes, list(_findings(line, doubts))

    def _walk(self, line: LevelLine, doubts: _Doubts) -> list[Route]:
        routes: list[Route] = []
        last: Visit | None = None
        met = {line.start_point}
        for index, setup in enumerate(line.all_setups):
            back = setup.back
            if setup.fault or back is None:
                last = None
                continue
            if index == 0:
                last = Visit(line.start_point, setup, back, is_end=True)
                routes.append([last])
            if last and last.name != back.point and is_named(back.point):
                if not is_named(last.name):
                    last.name = back.point
                elif not setup.confirmed and (back.point in self._names or back.point in met):
                    text = f"after {last.name} it starts again from {back.point}, with no height carried over"
                    _doubt(doubts, "point_name_changed", text)
                    last = None
                else:
                    text = f"{last.name} and the next backsight, {back.point}, are taken as one point"
                    _doubt(doubts, "point_name_changed", text)
                    if last.name not in self._names and back.point in self._names:
                        last.name = back.point
            if last is None:
                last = Visit(back.point, setup, back)
                routes.append([last])
            axis_m, along_m = last.height_m + back.reading_m, last.along_m + (back.distance_m or _UNKNOWN_M)
            wanted = [
                pointing
                for pointing in setup.intermediates
                if pointing.point in self._names and pointing.sights[0].key not in setup.doubtful
            ]
            if setup.fore and setup.difference_m is not None:
                wanted.append(setup.fore)
            for pointing in wanted:
                distance_m = along_m + (pointing.distance_m or _UNKNOWN_M)
                routes[-1].append(
                    Visit(pointing.point, setup, pointing, axis_m - pointing.reading_m, distance_m)
                )
            last = routes[-1][-1]
            met.add(last.name)
            last.is_end |= line.key != self._open_line and index == len(line.setups) - 1
        return routes

    def _mark_stations(self, route: Route, doubts: _Doubts) -> None:
        by_name: dict[str, list[Visit]] = {}
        for index, visit in enumerate(route):
            if visit.is_end and not is_named(visit.name):
                _doubt(doubts, "end_unnamed", f"its {'end' if index else 'start'} has no name")
            elif visit.name in self._names:
                beside = [other.name for other in route[max(index - 1, 0) : index + 2]]
                beside += (pointing.point for pointing in visit.setup.intermediates)
                visit.is_counted = is_counted(visit.name, filter(self._may_be_counted, beside))
                by_name.setdefault(visit.name, []).append(visit)
        for name, visits in by_name.items():
            for visit in self._of_one_height(name, self._plausible(name, visits, route, doubts), doubts):
                visit.is_station = True
                if visit.is_counted and name in self._known and not visit.is_end:
                    text = f"{name} is taken as the station, though it looks like a turning point's number"
                    _doubt(doubts, "point_name_reused", text)
                elif visit.is_end and self._counted_ends[name] > 1 and name not in self._known:
                    text = f"its end {name} is taken as the end of another line too, though it looks counted"
                    _doubt(doubts, "point_name_reused", text)

    def _may_be_counted(self, name: str) -> bool:
        """Stations S1, S2 and S3 in a row, or 101 and 102, are no count of turning points."""
        return name not in self._names or (name.isdecimal() and len(name) < 3)

    def _plausible(self, name: str, visits: list[Visit], route: Route, doubts: _Doubts) -> list[Visit]:
        """Without the visits that only the level's count has given a station's name."""
        ends = [visit for visit in visits if visit.is_end]
        kept = []
        for visit in visits:
            if visit.is_end or not visit.is_counted:
                kept.append(visit)
            elif name not in self._known:
                if not ends:
                    text = f"{name} is taken as a turning point, not as the {name} that a line ends on"
                    _doubt(doubts, "point_name_reused", text)
            elif self._is_out_of_reach(visit, route):
                text = f"{name} is taken as a turning point, as station {name} is too far away"
                _doubt(doubts, "point_name_reused", text)
            else:
                kept.append(visit)
        return kept

    def _is_out_of_reach(self, visit: Visit, route: Route) -> bool:
        """No line between two marks is shorter than the straight one."""
        for end in (route[0], route[-1]):
            one, other = self._known[visit.name], self._known.get(end.name)
            if end.is_end and other and route[-1].along_m < _UNKNOWN_M:
                place = (one.lat_deg, one.lon_deg, other.lat_deg, other.lon_deg)
                if None not in place:
                    straight_m = azimuth_and_distance(*(degrees or 0.0 for degrees in place))[1]
                    if abs(visit.along_m - end.along_m) < 0.9 * straight_m - 10:
                        return True
        return False

    def _of_one_height(self, name: str, visits: list[Visit], doubts: _Doubts) -> list[Visit]:
        """Where visits of one name differ in height, the line's ends stand, or else those not counted."""
        if len(visits) < 2 or _spread_m(visits) <= SAME_MARK_M:
            return visits
        sure = [visit for visit in visits if visit.is_end]
        if not sure:
            sure = [visit for visit in visits if not visit.is_counted]
            sure = sure if sure and _spread_m(sure) <= SAME_MARK_M else []
        kept = [v for v in visits if any(abs(v.height_m - other.height_m) <= SAME_MARK_M for other in sure)]
        if dropped := [visit for visit in visits if visit not in kept]:
            text = (
                f"{name} is met at heights {_spread_m(visits):.3f} m apart, so "
                f"{len(dropped)} of its {len(visits)} visits count as turning points"
            )
            is_explained = bool(kept) and all(visit.is_counted for visit in dropped)
            _doubt(doubts, "point_name_reused", text, "warn" if is_explained else "fail")
        return kept


def _spread_m(visits: list[Visit]) -> float:
    return max(visit.height_m for visit in visits) - min(visit.height_m for visit in visits)


def _doubt(doubts: _Doubts, code: str, text: str, severity: Severity = "warn") -> None:
    doubts.setdefault((code, severity), {})[text] = None


def _findings(line: LevelLine, doubts: _Doubts) -> Iterator[Finding]:
    for (code, severity), texts in doubts.items():
        yield line.finding(code, severity, list(texts), _ADVICE[code])
