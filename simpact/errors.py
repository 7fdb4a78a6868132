"""What simpact raises and warns."""

import inspect
import warnings
from collections.abc import Iterable
from dataclasses import dataclass

_PROBLEMS_LISTED = 100
_LONGEST_KEY = 200


@dataclass(frozen=True)
class Problem:
    """One thing that is wrong with an input, and where it is."""

    message: str
    file: str | None = None
    line: int | None = None
    key: str | None = None

    def __str__(self) -> str:
        place = self.file if self.line is None else f"{self.file}, line {self.line}"
        key = self.key
        if key and len(key) > _LONGEST_KEY:
            key = f"{key[:_LONGEST_KEY]}..."
        return ": ".join(part for part in (place, key, self.message) if part)


class SimpactError(Exception):
    """The base of every error that simpact raises on purpose."""


class ConfigError(SimpactError, ValueError):
    """The input is wrong. Nothing has run, and `problems` lists all that was found."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return str(self.problems[0])
        listing = "".join(f"\n  {problem}" for problem in self.problems[:_PROBLEMS_LISTED])
        if (unlisted := len(self.problems) - _PROBLEMS_LISTED) > 0:
            listing += f"\n  and {unlisted:,} more"
        return f"{len(self.problems):,} problems in the input:{listing}"


class SimulationError(SimpactError, RuntimeError):
    """A run had to stop before its end."""


class MissingOutputError(SimpactError):
    """A run did not record what was asked of it."""


class ConfigWarning(UserWarning):
    """The input is valid, but probably does not do what its author meant."""


def warn(problems: Iterable[Problem]) -> None:
    """Give a `ConfigWarning` for each, at the line of the user's code that led here."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "simpact":
        level, frame = level + 1, frame.f_back
    for problem in problems:
        warnings.warn(str(problem), ConfigWarning, stacklevel=level)
