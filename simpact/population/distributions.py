"""Draws from the distributions that a config can name (see `simpact.parameters.distributions`)."""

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

_MAX_TRIES = 100_000


@kernel
def _uniform_between(stream: Stream, low: float, high: float) -> float:
    return low + (high - low) * random.uniform(stream)


@kernel
def _truncated_normal(stream: Stream, mean: float, sigma: float, low: float, high: float) -> float:
    for _ in range(_MAX_TRIES):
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
    threshold = _uniform_between(stream, _mass_before(cumulative, start), cumulative[stop - 1])
    last = stop - 1
    while start < last:
        middle = (start + last) // 2
        if cumulative[middle] > threshold:
            last = middle
        else:
            start = middle + 1
    return start


@kernel
def draw(distribution: Distribution, stream: Stream) -> float:
    kind = distribution.kind
    if kind == DistributionKind.FIXED:
        return distribution.location
    if kind == DistributionKind.UNIFORM:
        return _uniform_between(stream, distribution.low, distribution.high)
    if kind == DistributionKind.BETA:
        return distribution.low + (distribution.high - distribution.low) * random.beta(
            stream, distribution.shape, distribution.second_shape
        )
    if kind == DistributionKind.GAMMA:
        return distribution.scale * random.gamma(stream, distribution.shape)
    if kind == DistributionKind.LOGNORMAL:
        return float(np.exp(distribution.location + distribution.scale * random.normal(stream)))
    if kind == DistributionKind.NORMAL:
        return _truncated_normal(
            stream, distribution.location, distribution.scale, distribution.low, distribution.high
        )
    if kind == DistributionKind.EXPONENTIAL:
        return distribution.scale * random.exponential(stream)
    chosen = _choose(stream, distribution.cumulative, 0, len(distribution.cumulative))
    left, right = float(distribution.edges[chosen]), float(distribution.edges[chosen + 1])
    return left if distribution.floor else _uniform_between(stream, left, right)


@kernel
def _x_in_cell(distribution: Distribution2D, stream: Stream, cell: int) -> float:
    offset = 0.0 if distribution.floor else random.uniform(stream)
    return distribution.x_low + (cell // distribution.rows + offset) * (
        (distribution.x_high - distribution.x_low) / distribution.columns
    )


@kernel
def _y_in_cell(distribution: Distribution2D, stream: Stream, cell: int) -> float:
    offset = 0.0 if distribution.floor else random.uniform(stream)
    return distribution.y_low + (cell % distribution.rows + offset) * (
        (distribution.y_high - distribution.y_low) / distribution.rows
    )


@kernel
def _correlated(stream: Stream, rho: float, deviate: float) -> float:
    """A standard normal that has correlation `rho` with another."""
    return rho * deviate + float(np.sqrt(1.0 - rho * rho)) * random.normal(stream)


@kernel
def draw_point(distribution: Distribution2D, stream: Stream) -> tuple[float, float]:
    if distribution.kind == Distribution2DKind.FIXED:
        return distribution.x_mean, distribution.y_mean
    if distribution.kind == Distribution2DKind.UNIFORM:
        return _uniform_between(stream, distribution.x_low, distribution.x_high), _uniform_between(
            stream, distribution.y_low, distribution.y_high
        )
    if distribution.kind == Distribution2DKind.DISCRETE:
        cell = _choose(stream, distribution.cumulative, 0, len(distribution.cumulative))
        return _x_in_cell(distribution, stream, cell), _y_in_cell(distribution, stream, cell)
    for _ in range(_MAX_TRIES):
        deviate = random.normal(stream)
        x = distribution.x_mean + distribution.x_sigma * deviate
        y = distribution.y_mean + distribution.y_sigma * _correlated(
            stream, distribution.rho, deviate
        )
        if (
            distribution.x_low <= x <= distribution.x_high
            and distribution.y_low <= y <= distribution.y_high
        ):
            return x, y
    raise SimulationError("a binormal distribution hardly ever falls between its min and its max")


@kernel
def draw_x(distribution: Distribution2D, stream: Stream) -> float:
    """The first number alone. A binormal is then truncated in x only."""
    if distribution.kind == Distribution2DKind.BINORMAL:
        return _truncated_normal(
            stream,
            distribution.x_mean,
            distribution.x_sigma,
            distribution.x_low,
            distribution.x_high,
        )
    return draw_point(distribution, stream)[0]


@kernel
def draw_y_given_x(distribution: Distribution2D, stream: Stream, x: float) -> float:
    """The second number, given the first; NaN where a grid has nothing in that column."""
    if distribution.kind == Distribution2DKind.BINORMAL:
        mean = (
            distribution.y_mean
            + distribution.rho
            * (x - distribution.x_mean)
            * distribution.y_sigma
            / distribution.x_sigma
        )
        sigma = distribution.y_sigma * float(np.sqrt(1.0 - distribution.rho * distribution.rho))
        return _truncated_normal(stream, mean, sigma, distribution.y_low, distribution.y_high)
    if distribution.kind != Distribution2DKind.DISCRETE:
        return draw_point(distribution, stream)[1]
    # `floor` gives values exactly on a column's low edge. The 1e-9 keeps rounding from putting
    # those in the column before.
    column = (x - distribution.x_low) / (
        distribution.x_high - distribution.x_low
    ) * distribution.columns + 1e-9
    # As in Simpact Cyan, up to one column's width below the grid counts as its first column.
    if not -1.0 < column < distribution.columns:
        return np.nan
    start = int(column) * distribution.rows
    stop = start + distribution.rows
    if _mass_before(distribution.cumulative, stop) == _mass_before(distribution.cumulative, start):
        return np.nan
    return _y_in_cell(distribution, stream, _choose(stream, distribution.cumulative, start, stop))
