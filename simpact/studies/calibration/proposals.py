"""Where a calibration looks next. Parameters are normal scores, so the prior is N(0, I)."""

import math
import sys
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyabc
from scipy.linalg import solve_triangular

from simpact.studies.tables import Floats

#: The wide Gaussian has this many times the covariance of the posterior.
_WIDE = 1.1
#: In a direction with more variance than this, the wide Gaussian has the prior's.
_UNINFORMED = 0.4
#: The narrow Gaussian has this many times the covariance of the closest runs.
_NARROW = 0.7
_NARROW_SHARE = 0.25
_LEAST_VARIANCE = 1e-12


def effective_size(weights: Floats) -> float:
    return float(pyabc.weighted_statistics.effective_sample_size(weights))


class _Gaussian(NamedTuple):
    mean: Floats
    #: Cholesky's factor of the covariance.
    root: Floats

    def at(self, scores: Floats) -> Floats:
        return self.mean + scores @ self.root.T

    def log_density(self, points: Floats) -> Floats:
        scores = solve_triangular(self.root, (points - self.mean).T, lower=True)
        constant = np.log(np.diag(self.root)).sum() + len(self.mean) * math.log(math.tau) / 2
        logs: Floats = -np.sum(scores**2, axis=0) / 2 - constant
        return logs

    def refitted(
        self, points: Floats, weights: Floats, scale: float, widest: float = math.inf
    ) -> "_Gaussian":
        """Its old covariance counts as one point for each dimension, so few cannot flatten it."""
        new = scale * np.cov(points.T, aweights=weights)
        inertia = len(self.mean) / (len(self.mean) + effective_size(weights))
        variances, axes = np.linalg.eigh((1 - inertia) * new + inertia * self.root @ self.root.T)
        variances = np.where(variances > widest, 1, np.maximum(variances, _LEAST_VARIANCE))
        mean = np.average(points, axis=0, weights=weights)
        return _Gaussian(mean, np.linalg.cholesky((axes * variances) @ axes.T))


class Proposal(NamedTuple):
    """A wide Gaussian that covers the posterior, and a narrow one that seeks the best fit.

    With many parameters, a kernel around each particle would not overlap the others, and one
    weight would outweigh all the rest.
    """

    wide: _Gaussian
    narrow: _Gaussian

    @classmethod
    def prior(cls, dimensions: int) -> "Proposal":
        standard = _Gaussian(np.zeros(dimensions), np.eye(dimensions))
        return cls(standard, standard)

    def draw(self, size: int, generator: np.random.Generator) -> Floats:
        scores = generator.standard_normal((size, len(self.wide.mean)))
        is_narrow = generator.random((size, 1)) < _NARROW_SHARE
        return np.where(is_narrow, self.narrow.at(scores), self.wide.at(scores))

    def log_density(self, points: Floats) -> Floats:
        logs: Floats = np.logaddexp(
            math.log(1 - _NARROW_SHARE) + self.wide.log_density(points),
            math.log(_NARROW_SHARE) + self.narrow.log_density(points),
        )
        return logs


class Transition(pyabc.transition.Transition):  # type: ignore[misc]
    """pyABC fits this to each generation. Its parameters are in the order of their names."""

    def __init__(self, dimensions: int) -> None:
        self.proposal = Proposal.prior(dimensions)

    def fit(self, X: pd.DataFrame, w: Floats) -> None:  # noqa: N803
        """Any proposal gives valid weights, so it is fitted to ones that have been evened out."""
        while effective_size(w) < len(w) / 2:
            w = np.maximum(w, sys.float_info.min) ** 0.9
        points = X.sort_index(axis="columns").to_numpy()
        self.proposal = Proposal(
            self.proposal.wide.refitted(points, w, _WIDE, _UNINFORMED),
            self.proposal.narrow.refitted(points, np.ones(len(w)), _NARROW),
        )

    def rvs_single(self, *_: Any) -> Any:
        raise AssertionError("the sampler draws from the proposal, with its own generator")

    pdf = rvs_single
