"""A doubt is data: it is shown, stored and exported, never logged and lost."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Severity = Literal["pass", "warn", "fail"]

_RANK: dict[Severity, int] = {"fail": 0, "warn": 1, "pass": 2}


@dataclass(frozen=True)
class Finding:
    """The outcome of one check.

    `code` is a stable snake_case name for programs. `message` gives the value and the limit in
    words, and `advice` what to do now. `subject` is the key of the observation that the crew
    would reject or correct, where there is one.
    """

    code: str
    severity: Severity
    message: str
    advice: str = ""
    stations: tuple[str, ...] = ()
    value: float | None = None
    limit: float | None = None
    unit: str = ""
    subject: str = ""


def worst_first(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Sort by severity, keeping the order within each and dropping exact repeats."""
    return tuple(sorted(dict.fromkeys(findings), key=lambda finding: _RANK[finding.severity]))


def doubts_among(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """The warnings and failures, without the passes."""
    return tuple(finding for finding in findings if finding.severity != "pass")
