"""Draws from the distributions that a config can name (see `simpact.config.distributions`)."""

import numpy as np

from simpact.engine import random
from simpact.engine.kernel import kernel
from simpact.engine.random import Stream
from simpact.engine.records import Floats
from simpact.errors import SimulationError
from simpact.parameters.distributions import (
    Distribution,
    Distribution2D,
    Distribution2DKind,
    DistributionKind,
)

_MOST_TRIES = 100_000


@kernel
def _between(stream: Stream, low: float, high: float) -> float:
    return low + (high - low) * random.uniform(stream)


@kernel
def _truncated_normal(stream: Stream, mean: float, sigma: float, low: float, high: float) -> float:
    for _ in range(_MOST_TRIES):
        value = mean + sigma * random.normal(stream)
        if low <= value <= high:
            return value
    raise SimulationError("a normal distribution hardly ever falls between its min and its max")


@kernel
def _mass_before(cumulative: Floats, position: int) -> float:
    return cumulative[position - 1] if position > 0 else 0.0


@kernel
def _choose(stream: Stream, cumulative: Floats, start: int, stop: int) -> int:
    """One of the positions from `start` up to `stop`, in proportion to its mass."""
    mark = _between(stream, _mass_before(cumulative, start), cumulative[stop - 1])
    last = stop - 1
    while start < last:
        middle = (start + last) // 2
        if cumulative[middle] > mark:
            last = middle
        else:
            start = middle + 1
    return start


@kernel
def draw(law: Distribution, stream: Stream) -> float:
    kind = law.kind
    if kind == DistributionKind.FIXED:
        return law.location
    if kind == DistributionKind.UNIFORM:
        return _between(stream, law.low, law.high)
    if kind == DistributionKind.BETA:
        return law.low + (law.high - law.low) * random.beta(stream, law.shape, law.second_shape)
    if kind == DistributionKind.GAMMA:
        return law.scale * random.gamma(stream, law.shape)
    if kind == DistributionKind.LOGNORMAL:
        return float(np.exp(law.location + law.scale * random.normal(stream)))
    if kind == DistributionKind.NORMAL:
        return _truncated_normal(stream, law.location, law.scale, law.low, law.high)
    if kind == DistributionKind.EXPONENTIAL:
        return law.scale * random.exponential(stream)
    chosen = _choose(stream, law.cumulative, 0, len(law.cumulative))
    left, right = float(law.edges[chosen]), float(law.edges[chosen + 1])
    return left if law.floor else _between(stream, left, right)


@kernel
def _x_in_cell(law: Distribution2D, stream: Stream, cell: int) -> float:
    offset = 0.0 if law.floor else random.uniform(stream)
    return law.x_low + (cell // law.rows + offset) * ((law.x_high - law.x_low) / law.columns)


@kernel
def _y_in_cell(law: Distribution2D, stream: Stream, cell: int) -> float:
    offset = 0.0 if law.floor else random.uniform(stream)
    return law.y_low + (cell % law.rows + offset) * ((law.y_high - law.y_low) / law.rows)


@kernel
def _correlated(stream: Stream, rho: float, deviate: float) -> float:
    """A standard normal that has correlation `rho` with another."""
    return rho * deviate + float(np.sqrt(1.0 - rho * rho)) * random.normal(stream)


@kernel
def draw_point(law: Distribution2D, stream: Stream) -> tuple[float, float]:
    if law.kind == Distribution2DKind.FIXED:
        return law.x_mean, law.y_mean
    if law.kind == Distribution2DKind.UNIFORM:
        return _between(stream, law.x_low, law.x_high), _between(stream, law.y_low, law.y_high)
    if law.kind == Distribution2DKind.DISCRETE:
        cell = _choose(stream, law.cumulative, 0, len(law.cumulative))
        return _x_in_cell(law, stream, cell), _y_in_cell(law, stream, cell)
    for _ in range(_MOST_TRIES):
        deviate = random.normal(stream)
        x = law.x_mean + law.x_sigma * deviate
        y = law.y_mean + law.y_sigma * _correlated(stream, law.rho, deviate)
        if law.x_low <= x <= law.x_high and law.y_low <= y <= law.y_high:
            return x, y
    raise SimulationError("a binormal distribution hardly ever falls between its min and its max")


@kernel
def draw_x(law: Distribution2D, stream: Stream) -> float:
    """The first number alone. A binormal is then truncated in x only."""
    if law.kind == Distribution2DKind.BINORMAL:
        return _truncated_normal(stream, law.x_mean, law.x_sigma, law.x_low, law.x_high)
    return draw_point(law, stream)[0]


@kernel
def draw_y_given_x(law: Distribution2D, stream: Stream, x: float) -> float:
    """The second number, given the first; NaN where a grid has nothing in that column."""
    if law.kind == Distribution2DKind.BINORMAL:
        mean = law.y_mean + law.rho * (x - law.x_mean) * law.y_sigma / law.x_sigma
        sigma = law.y_sigma * float(np.sqrt(1.0 - law.rho * law.rho))
        return _truncated_normal(stream, mean, sigma, law.y_low, law.y_high)
    if law.kind != Distribution2DKind.DISCRETE:
        return draw_point(law, stream)[1]
    # A value on a column's low edge, as `floor` gives, must not slip out of it by rounding.
    column = (x - law.x_low) / (law.x_high - law.x_low) * law.columns + 1e-9
    # As in Simpact Cyan, up to one column's width below the grid counts as its first column.
    if not -1.0 < column < law.columns:
        return np.nan
    start = int(column) * law.rows
    stop = start + law.rows
    if _mass_before(law.cumulative, stop) == _mass_before(law.cumulative, start):
        return np.nan
    return _y_in_cell(law, stream, _choose(stream, law.cumulative, start, stop))
