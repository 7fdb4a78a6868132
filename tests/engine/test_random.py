"""Each kind of draw against scipy."""

import numpy as np
import pytest
from scipy import stats

from simpact.engine import random
from simpact.engine.kernel import kernel
from tests.laws import (
    assert_counts,
    assert_follows,
    assert_share,
    assert_uncorrelated,
    assert_uniform,
)

UNIFORM, BELOW, EXPONENTIAL, NORMAL, GAMMA, BETA, BINOMIAL, BY_SUBJECT, BY_OCCASION = range(9)


@kernel
def _fill(sample, stream, kind, first, second):
    for position in range(len(sample)):
        if kind == UNIFORM:
            value = random.uniform(stream)
        elif kind == BELOW:
            value = float(random.below(stream, int(first)))
        elif kind == EXPONENTIAL:
            value = random.exponential(stream)
        elif kind == NORMAL:
            value = random.normal(stream)
        elif kind == GAMMA:
            value = random.gamma(stream, first)
        elif kind == BETA:
            value = random.beta(stream, first, second)
        elif kind == BINOMIAL:
            value = float(random.binomial(stream, int(first), second))
        elif kind == BY_SUBJECT:
            value = random.uniform(random.restart(stream, position, int(first)))
        else:
            value = random.uniform(random.restart(stream, int(first), position))
        sample[position] = value


def draws(kind, first=0, second=0, *, size=100_000, seed=1, name="test"):
    sample = np.empty(size)
    _fill(sample, random.new_stream(seed, name), kind, float(first), float(second))
    return sample


def test_the_bits_are_splitmix64():
    stream, state = random.Stream(counter=2**64 - 5), 2**64 - 5
    for _ in range(5):
        value = state = (state + 0x9E3779B97F4A7C15) % 2**64
        value = (value ^ value >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        value = (value ^ value >> 27) * 0x94D049BB133111EB % 2**64
        assert random.bits(stream) == value ^ value >> 31


@pytest.mark.parametrize("kind", [UNIFORM, BY_SUBJECT, BY_OCCASION])
def test_successive_numbers_are_uniform_and_independent(kind):
    sample = draws(kind, size=150_000)
    assert_uniform(sample)
    cells = np.histogramdd(sample.reshape(-1, 3), 8, [(0, 1)] * 3)[0]
    assert_counts(cells, np.ones_like(cells))


def test_seeds_names_subjects_and_occasions_have_unrelated_numbers():
    variants = [{}, {"seed": 2}, {"name": "other"}, {"first": 1}]
    samples = [draws(BY_SUBJECT, size=20_000, **variant) for variant in variants]
    samples += [draws(BY_OCCASION, subject, size=20_000) for subject in (20_000, 20_001)]
    assert_uncorrelated(*samples)
    assert len(np.unique(samples)) == 6 * 20_000


def test_a_restart_does_not_depend_on_earlier_draws():
    assert draws(BY_SUBJECT, 7, size=4)[3] == draws(BY_OCCASION, 3, size=8)[7]


@pytest.mark.parametrize("limit", [2, 7, 100])
def test_below(limit):
    assert_counts(np.bincount(draws(BELOW, limit).astype(int)), np.ones(limit))


def assert_follows_into_the_tails(sample, law):
    assert_follows(sample, law.cdf)
    assert_share(sample > law.isf(0.001), 0.001)
    assert_share(sample < law.ppf(0.001), 0.001)


def test_exponential():
    assert_follows_into_the_tails(draws(EXPONENTIAL), stats.expon)


def test_normal():
    assert_follows_into_the_tails(draws(NORMAL), stats.norm)


@pytest.mark.parametrize("shape", [0.02, 0.5, 0.999, 1, 2.5, 1e6])
def test_gamma(shape):
    assert_follows_into_the_tails(draws(GAMMA, shape), stats.gamma(shape))


@pytest.mark.parametrize("shapes", [(0.3, 0.6), (0.05, 4), (3, 0.5), (1, 1), (2, 5), (900, 70)])
def test_beta(shapes):
    assert_follows_into_the_tails(draws(BETA, *shapes), stats.beta(*shapes))


def test_shapes_so_small_that_gamma_draws_underflow():
    assert not draws(GAMMA, 0, size=100).any()
    sample = draws(BETA, 1e-8, 3e-8)
    assert not np.isnan(sample).any()
    assert_share(sample > 0.5, 0.25)


@pytest.mark.parametrize(
    ("trials", "probability"),
    [(1, 0.3), (32, 0.5), (33, 0.5), (34, 0.9), (200, 0.01), (1001, 0.2), (100_000, 0.9999)],
)
def test_binomial(trials, probability):
    counts = np.bincount(draws(BINOMIAL, trials, probability).astype(int), minlength=trials + 1)
    assert_counts(counts, stats.binom(trials, probability).pmf(np.arange(trials + 1)))


@pytest.mark.parametrize("trials", [0, 5, 1000])
def test_binomial_with_a_certain_outcome(trials):
    assert set(draws(BINOMIAL, trials, 0, size=100)) == {0}
    assert set(draws(BINOMIAL, trials, 1, size=100)) == {trials}


def test_filling_an_array_gives_the_draws_of_below():
    one_by_one, at_once = random.new_stream(1, "picks"), random.new_stream(1, "picks")
    draws = np.zeros(101, np.int32)
    random.fill_below(at_once, 37, draws)
    assert draws.tolist() == [random.below(one_by_one, 37) for _ in draws]
    assert at_once.counter == one_by_one.counter


def test_a_uniform_is_the_middle_of_the_step_that_its_bits_give():
    stream, twin = random.new_stream(1, "steps"), random.new_stream(1, "steps")
    for _ in range(1000):
        assert random.uniform(stream) == ((int(random.bits(twin)) >> 12) + 0.5) / 2**52
