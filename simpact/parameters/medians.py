"""The middle of a distribution, closely enough to tell its order of magnitude."""

import math

import numpy as np

from simpact.parameters.distributions import (
    Distribution,
    Distribution2D,
    Distribution2DKind,
    DistributionKind,
)

_LARGEST_EXPONENT = 700


def median(law: Distribution | Distribution2D) -> float:
    """The median; of a pair, that of y.

    For a beta or gamma law it is the mean, and for a normal one the nearest value to its mean.
    """
    if isinstance(law, Distribution2D):
        return _median_y(law)
    match law.kind:
        case DistributionKind.UNIFORM:
            return (law.low + law.high) / 2
        case DistributionKind.BETA:
            return law.low + (law.high - law.low) * law.shape / (law.shape + law.second_shape)
        case DistributionKind.GAMMA:
            return law.scale * law.shape
        case DistributionKind.LOGNORMAL:
            return math.exp(min(law.location, _LARGEST_EXPONENT))
        case DistributionKind.EXPONENTIAL:
            return law.scale * math.log(2)
        case DistributionKind.DISCRETE:
            half = law.cumulative[-1] / 2
            if law.floor:
                return float(law.edges[np.searchsorted(law.cumulative, half)])
            return float(np.interp(half, np.concatenate(([0], law.cumulative)), law.edges))
        case _:
            return min(max(law.location, law.low), law.high)


def _median_y(law: Distribution2D) -> float:
    if law.kind == Distribution2DKind.UNIFORM:
        return (law.y_low + law.y_high) / 2
    if law.kind == Distribution2DKind.DISCRETE:
        masses = np.diff(law.cumulative, prepend=0).reshape(law.columns, law.rows).sum(axis=0)
        row = int(np.searchsorted(masses.cumsum(), masses.sum() / 2))
        return law.y_low + (law.y_high - law.y_low) * (row + 0.5 * (not law.floor)) / law.rows
    return min(max(law.y_mean, law.y_low), law.y_high)
