"""How a long computation tells its caller the share that is done."""

from collections.abc import Callable

Progress = Callable[[float], None]


def unheeded(_share: float) -> None:
    """The progress of a run that nobody watches."""


def stage(progress: Progress, start: float, end: float) -> Progress:
    """The progress of a step that takes the whole from `start` to `end`."""
    return lambda share: progress(start + share * (end - start))
