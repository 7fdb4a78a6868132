"""A straight line with a random intercept for each person, fitted by REML.

    y = intercept + slope * x + person's effect + error

With r the ratio of the effect's variance to the error's, all else has a closed form: a person with
n rows adds their deviations from their own means in full, and their means with weight
n / (1 + n r). That leaves a search over r alone.
"""

import math
from typing import NamedTuple

import numpy as np

from simpact.analysis.estimate import UNDEFINED, Estimate, around
from simpact.outputs.logs.columns import Values

#: The ratios that are tried first, since the likelihood may have several peaks.
_RATIOS = np.concatenate([[0], np.logspace(-4, 8, 49)])


class Fit(NamedTuple):
    intercept: Estimate = UNDEFINED
    slope: Estimate = UNDEFINED
    between: Estimate = UNDEFINED
    within: Estimate = UNDEFINED


class _Likelihood:
    def __init__(self, person: Values, x: Values, y: Values) -> None:
        _, person, self.sizes = np.unique(person, return_inverse=True, return_counts=True)
        rows = np.stack([np.ones(len(x)), x, y], axis=1)
        sums = np.stack([np.bincount(person, column) for column in rows.T], axis=1)
        self._means = sums / self.sizes[:, None]
        deviations = rows - self._means[person]
        self._within = deviations.T @ deviations
        self.freedom = len(x) - 2

    def solve(self, ratio: float) -> tuple[Values, Values, float]:
        """The two coefficients, their information for an error variance of 1, and that variance."""
        weights = self.sizes / (1 + self.sizes * ratio)
        products = self._within + (self._means.T * weights) @ self._means
        coefficients = np.linalg.solve(products[:2, :2], products[:2, 2])
        residual = products[2, 2] - coefficients @ products[:2, 2]
        return coefficients, products[:2, :2], max(residual / self.freedom, 1e-24)

    def deviance(self, ratio: float) -> float:
        _, information, variance = self.solve(ratio)
        determinants = np.log1p(self.sizes * ratio).sum() + np.linalg.slogdet(information)[1]
        return float(self.freedom * math.log(variance) + determinants)

    def best_ratio(self) -> float:
        from scipy.optimize import minimize_scalar

        best = int(np.argmin([self.deviance(ratio) for ratio in _RATIOS]))
        low, high = _RATIOS[np.clip([best - 1, best + 1], 0, len(_RATIOS) - 1)]
        options = {"xatol": 1e-9 * high}
        found = minimize_scalar(self.deviance, bounds=(low, high), options=options).x
        return float(min(_RATIOS[best], found, key=self.deviance))


def fit(person: Values, x: Values, y: Values) -> Fit:
    """What the data cannot tell is NaN: the two spreads, unless someone has several rows."""
    if len(x) < 3 or x.min() == x.max():
        return Fit()
    likelihood = _Likelihood(person, x, y)
    sizes = likelihood.sizes
    has_spreads = len(sizes) > 2 and len(x) > len(sizes) + 1
    ratio = likelihood.best_ratio() if has_spreads else 0.0
    coefficients, information, within = likelihood.solve(ratio)
    errors = np.sqrt(within * np.linalg.inv(information).diagonal())
    intercept, slope = map(around, coefficients, errors)
    if not has_spreads:
        return Fit(intercept, slope)

    # Fisher's information on the two variances, in units of the error's.
    slopes = np.stack([sizes, np.ones(len(sizes))]) / (1 + sizes * ratio)
    information = (slopes @ slopes.T + np.diag([0, len(x) - len(sizes)])) / 2
    errors = within * np.sqrt(np.linalg.inv(information).diagonal())
    between_sd, within_sd = map(standard_deviation, (ratio * within, within), errors)
    return Fit(intercept, slope, between_sd, within_sd)


def standard_deviation(variance: float, standard_error: float) -> Estimate:
    """From a variance and that variance's standard error."""
    limits = around(variance, standard_error)
    return Estimate(math.sqrt(variance), math.sqrt(max(limits.low, 0)), math.sqrt(limits.high))
