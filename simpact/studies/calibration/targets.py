"""The data that a calibration fits, and the error of a run against them.

    error = sqrt(mean(((f(simulated) - f(value)) / scale) ** 2))

f is the target's transform, and the scale is by default |f(value)|, for a relative error.
"""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from simpact.analysis import query
from simpact.analysis.indicators import catalogue
from simpact.analysis.indicators.declaration import Unit
from simpact.errors import ConfigError, Problem
from simpact.readers import parse_real
from simpact.studies.measures import Measure, measure_of
from simpact.studies.records import Records

_TRANSFORMS: dict[str, Callable[[float], float]] = {"": float, "exp": math.exp, "log": math.log}
#: Any other column is an argument of the indicator.
_NOTES = ("source", "note")


class Target(NamedTuple):
    measure: Measure
    #: The ages and the sex, for people to read.
    group: query.Group
    value: float
    scale: float
    transform: str

    def residual(self, simulated: float) -> float:
        """Infinite if the run has no value that can be compared."""
        transform = _TRANSFORMS[self.transform]
        try:
            residual = (transform(simulated) - transform(self.value)) / self.scale
        except (ValueError, OverflowError):
            return math.inf
        return math.inf if math.isnan(residual) else residual


def error_of(targets: Sequence[Target], values: Sequence[float]) -> float:
    """A failed run has no values, and an infinite error."""
    if not values:
        return math.inf
    residuals = (target.residual(value) for target, value in zip(targets, values, strict=True))
    return math.hypot(*residuals) / math.sqrt(len(targets))


def read_targets(path: Path) -> list[Target]:
    records = Records(path, ("indicator", "value"), _spelled)
    targets: list[Target] = []
    problems: list[Problem] = []
    for line, cells in records:
        try:
            targets.append(_target(cells, f"target_{len(targets) + len(problems) + 1}"))
        except ValueError as error:
            problems.append(records.problem(str(error), line))
    if problems:
        raise ConfigError(problems)
    return targets


def _spelled(heading: str) -> str:
    return heading.lower().replace(" ", "_")


def _target(cells: dict[str, str], name: str) -> Target:
    """Raises `ValueError`."""

    def number(column: str, default: float | None = None) -> float:
        if column not in cells and default is not None:
            return default
        try:
            return parse_real(cells.pop(column, ""))
        except ValueError as error:
            raise ValueError(f"{column}: {error}") from None

    request: dict[str, Any] = {"indicator": cells.pop("indicator", "")}
    indicator = catalogue.find(request["indicator"])
    if indicator.takes_window:
        request["window"] = number("time"), number("until")
    else:
        request["time"] = number("time")
    if "min_age" in cells or "max_age" in cells:
        request["ages"] = number("min_age", 0), number("max_age", math.inf)
    transform, value = cells.pop("transform", ""), number("value")
    query.one_of("transform", transform, _TRANSFORMS)
    if (
        not math.isfinite(value)
        or (transform == "log" and value <= 0)
        or (transform == "exp" and value > 700)
    ):
        raise ValueError(f"value: cannot be fitted{transform and f' after {transform}'}")
    if indicator.unit is Unit.SHARE and not 0 <= value <= 1:
        raise ValueError("value: a share is from 0 to 1, not a percentage")
    scale = number("scale", abs(_TRANSFORMS[transform](value)))
    if not 0 < scale < math.inf:
        raise ValueError("scale: expected a positive number, which a value of 0 must be given")
    arguments = ("sex", *indicator.options)
    for column in cells:
        if column not in (*arguments, *_NOTES):
            raise ValueError(
                f"{column}: beyond its time and ages, {request['indicator']} takes only "
                f"{', '.join(arguments)}; remarks go under {' or '.join(_NOTES)}"
            )
    request |= {column: _argument(cells[column]) for column in arguments if column in cells}
    measure = measure_of(name, request)
    return Target(measure, indicator.parse(measure.arguments)[0], value, scale, transform)


def _argument(cell: str) -> Any:
    if cell.lower() in ("true", "false"):
        return cell.lower() == "true"
    for kind in (int, float):
        try:
            return kind(cell)
        except ValueError:
            continue
    return cell
