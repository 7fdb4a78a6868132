"""Sequential Monte Carlo ABC, on pyABC, with proposals that a seed fixes.

Parameters are taken as the normal scores of their priors' quantiles, so the prior p is a standard
normal. Generation 0 samples it. Each later one samples a proposal that is fitted to the particles
of the one before, until enough runs are within a quantile of their errors. The closest of all the
runs so far are kept. Their weights are p / q, where q is the mixture of all the proposals so far,
each in proportion to its runs.

pyABC's own samplers draw from global generators in the workers, and keep only whole generations.
This one draws batches whose sizes are fixed. So any back end gives the same result, and a stopped
calibration is resumed by replaying it from the stored runs.
"""

import logging
import math
import sys
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyabc
from scipy.special import logsumexp, ndtr, softmax

from simpact.studies.calibration.proposals import Proposal, Transition, effective_size
from simpact.studies.parameters import MARGIN
from simpact.studies.tables import Floats

#: Takes the generation, the number of the first run and a row of quantiles for each run.
Evaluate = Callable[[int, int, Floats], Sequence[float]]

#: A generation's tolerance is this quantile of the errors of the one before.
_QUANTILE = 0.8
#: A batch has a run for each particle, or this share of the runs so far if that is more.
_GROWTH = 0.07


class Generation(NamedTuple):
    """Its particles are in order of their errors."""

    runs: int
    numbers: list[int]
    errors: Floats
    #: They add up to 1.
    weights: Floats

    @property
    def effective_size(self) -> float:
        return effective_size(self.weights)


class _Sampler(pyabc.sampler.Sampler):  # type: ignore[misc]
    def __init__(self, evaluate: Evaluate, names: list[str], budget: int, seed: int) -> None:
        super().__init__()
        self.generations: list[Generation] = []
        self._evaluate, self._names, self._budget = evaluate, names, budget
        self._generator = np.random.default_rng(seed)
        #: Of each generation, with its number of runs.
        self._proposals: list[tuple[Proposal, int]] = []
        self._points, self._errors = np.empty((0, len(names))), np.empty(0)
        #: Lots decide between equal errors. The order of the runs would favour some proposals.
        self._lots = self._generator.random(budget)

    def sample_until_n_accepted(
        self, n: int, simulate_one: object, t: int, *, ana_vars: Any, **_: object
    ) -> Any:
        proposal, first = ana_vars.transitions[0].proposal, len(self._errors)
        while left := self._budget - len(self._errors):
            size = min(max(n, math.ceil(_GROWTH * len(self._errors))), left)
            self._run(t, proposal.draw(size, self._generator))
            if np.sum(self._errors <= ana_vars.eps(t)) >= n:
                break
        self.nr_evaluations_ = runs = len(self._errors) - first
        self._proposals.append((proposal, runs))

        sample = self._create_empty_sample()
        sample.ok = np.isfinite(self._errors).sum() >= n
        if sample.ok:
            self.generations.append(last := self._closest(n, runs))
            for number, weight, error in zip(last.numbers, last.weights, last.errors, strict=True):
                values = dict(zip(self._names, self._points[number].tolist(), strict=True))
                sample.append(pyabc.Particle(0, pyabc.Parameter(values), weight, {}, error))
        return sample

    def _run(self, generation: int, points: Floats) -> None:
        shares = ndtr(points).clip(MARGIN, 1 - MARGIN)
        errors = self._evaluate(generation, len(self._errors), shares)
        self._points = np.vstack([self._points, points])
        self._errors = np.append(self._errors, errors)

    def _closest(self, count: int, runs: int) -> Generation:
        kept = np.lexsort((self._lots[: len(self._errors)], self._errors))[:count]
        kept = kept[np.lexsort((kept, self._errors[kept]))]
        points = self._points[kept]
        parts = [math.log(size) + each.log_density(points) for each, size in self._proposals]
        weights = softmax(-np.sum(points**2, axis=1) / 2 - logsumexp(parts, axis=0))
        return Generation(runs, kept.tolist(), self._errors[kept], weights)


def sample(
    evaluate: Evaluate, dimensions: int, particles: int, budget: int, seed: int
) -> list[Generation]:
    """Spend the budget of runs. There is no generation if too few had a finite error."""
    names = [f"p{index:04}" for index in range(dimensions)]
    sampler = _Sampler(evaluate, names, budget, seed)
    logger = logging.getLogger("ABC")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        inference = pyabc.ABCSMC(
            _never_called,
            pyabc.Distribution(**{name: pyabc.RV("norm", 0, 1) for name in names}),
            _never_called,
            population_size=particles,
            transitions=Transition(dimensions),
            eps=pyabc.QuantileEpsilon(sys.float_info.max, _QUANTILE, weighted=False),
            sampler=sampler,
        )
        inference.new("sqlite://", {})
        inference.run(minimum_epsilon=-1, min_eps_diff=-1, max_total_nr_simulations=budget)
    finally:
        logger.setLevel(level)
    return sampler.generations


def _never_called(*arguments: object) -> None:
    raise AssertionError("the sampler runs the model and measures its error")
