"""Every distribution that a config can name, from its keys to its draws, against scipy."""

import math

import numpy as np
import pytest
from scipy import stats

from simpact.config import Distribution, DistributionKind, load
from simpact.engine.kernel import kernel
from simpact.engine.random import new_stream
from simpact.errors import SimulationError
from simpact.parameters.mirror import mirror
from simpact.population.distributions import draw, draw_point, draw_x, draw_y_given_x
from tests.events.running import law
from tests.laws import assert_counts, assert_follows, assert_uncorrelated, assert_uniform

SIZE = 40_000
#: The first row has the highest y.
MAP = [[0, 1, 0, 4], [2, 0, 0, -3], [1, 5, 0, 2]]
MASK = [[1, 1, 1, 1], [1, 1, 1, 1], [0, 1, 1, 1]]
TABLES = {"map": MAP, "mask": MASK, "bins": [[-1, 1, 9], [0, 0, 3], [0.5, 3, 0], [4, 0, 4]]}
BOX = {"densfile": "data:map", "xoffset": -2, "width": 1.2, "yoffset": 10, "height": 6}
X_EDGES, Y_EDGES = np.linspace(-2, -0.8, 5), np.linspace(10, 16, 4)


@kernel
def _fill(sample, distribution, stream):
    for position in range(len(sample)):
        sample[position] = draw(distribution, stream)


@kernel
def _fill_2d(sample, distribution, stream, given):
    for position in range(sample.shape[1]):
        sample[0, position], sample[1, position] = draw_point(distribution, stream)
        sample[2, position] = draw_x(distribution, stream)
        sample[3, position] = draw_y_given_x(distribution, stream, given)


def sample_of(distribution):
    sample = np.empty(SIZE)
    _fill(sample, mirror(distribution), new_stream(1, "test"))
    return sample


def draws(kind, parameters):
    config = load(law("person.agegap.man", kind, **parameters), data_files=TABLES).config
    return sample_of(config.man_traits.age_gap)


def draws_2d(kind, given=0.0, **parameters):
    """The x and y of points, x alone, and y given x."""
    config = load(law("person.geo", kind, "dist2d", **parameters), data_files=TABLES).config
    sample = np.empty((4, SIZE))
    _fill_2d(sample, mirror(config.geography.location), new_stream(1, "test"), float(given))
    return sample


@pytest.mark.parametrize(
    ("kind", "parameters", "expected"),
    [
        ("uniform", {"min": -2, "max": 5}, stats.uniform(-2, 7)),
        ("beta", {"a": 2, "b": 0.7, "min": -1, "max": 3}, stats.beta(2, 0.7, -1, 4)),
        ("gamma", {"a": 0.4, "b": 3}, stats.gamma(0.4, scale=3)),
        ("lognormal", {"zeta": 1.5, "sigma": 0.4}, stats.lognorm(0.4, scale=math.exp(1.5))),
        ("normal", {"mu": -3, "sigma": 2}, stats.norm(-3, 2)),
        ("normal", {"mu": 1, "sigma": 2, "min": 2, "max": 6}, stats.truncnorm(0.5, 2.5, 1, 2)),
        ("exponential", {"lambda": 4}, stats.expon(scale=0.25)),
    ],
)
def test_continuous(kind, parameters, expected):
    assert_follows(draws(kind, parameters), expected.cdf)


def test_fixed():
    assert set(draws("fixed", {"value": -2.5})) == {-2.5}
    assert draws_2d("fixed", 9, xvalue=1, yvalue=2).T.tolist() == [[1, 2, 1, 2]] * SIZE


@pytest.mark.parametrize(
    ("kind", "parameters", "edges", "masses"),
    [
        (
            "inline",
            {"xvalues": "-1,0.5,1,5,6", "yvalues": "0,3,1,0,0"},
            [-1, 0.5, 1, 5, 6],
            [0, 3, 1, 0],
        ),
        ("csv.twocol", {"file": "data:bins"}, [-1, 0, 0.5, 4], [1, 0, 3]),
        (
            "csv.onecol",
            {"file": "data:bins", "ycolumn": 3, "xmin": 1, "xmax": 3},
            [1, 1.5, 2, 2.5, 3],
            [9, 3, 0, 4],
        ),
    ],
)
def test_bins_have_masses_whatever_their_width(kind, parameters, edges, masses):
    shares = np.cumsum([0, *masses]) / sum(masses)
    assert_follows(draws(f"discrete.{kind}", parameters), lambda x: np.interp(x, edges, shares))
    floors = draws(f"discrete.{kind}", parameters | {"floor": "yes"})
    assert set(floors) <= set(edges[:-1])
    assert_counts(np.histogram(floors, edges)[0], masses)


def test_a_normal_that_is_out_of_reach_is_an_error():
    with pytest.raises(SimulationError, match="hardly ever"):
        sample_of(Distribution(DistributionKind.NORMAL, scale=1.0, low=20.0))


def test_uniform_box():
    sample = draws_2d("uniform", 99, xmin=1, xmax=3, ymin=-5, ymax=-4)
    for values, ends in zip(sample, [(1, 3), (-5, -4)] * 2, strict=True):
        assert_uniform(values, *ends)
    assert_uncorrelated(*sample)


def truncated(mean, sigma, low, high):
    return stats.truncnorm((low - mean) / sigma, (high - mean) / sigma, mean, sigma)


@pytest.mark.parametrize(
    ("kind", "parameters", "x_law", "y_law"),
    [
        (
            "binormal",
            {"meanx": 1, "sigmax": 2, "minx": -1, "maxx": 4, "rho": -0.6}
            | {"meany": -2, "sigmay": 0.5, "miny": -2.2, "maxy": -1},
            (1, 2, -1, 4),
            (-2, 0.5, -2.2, -1),
        ),
        (
            "binormalsymm",
            {"mean": 2, "sigma": 1.5, "min": 0, "max": 3, "rho": 0.8},
            (2, 1.5, 0, 3),
            (2, 1.5, 0, 3),
        ),
    ],
)
def test_binormal(kind, parameters, x_law, y_law):
    given, rho = 4.5, parameters["rho"]
    (x_mean, x_sigma, *x_ends), (y_mean, y_sigma, *y_ends) = x_law, y_law
    x, y, x_alone, y_given = draws_2d(kind, given, **parameters)
    spread = y_sigma * math.sqrt(1 - rho**2)

    def centre(x):
        return y_mean + rho * (x - x_mean) * y_sigma / x_sigma

    assert_follows(x_alone, truncated(*x_law).cdf)
    assert_follows(y_given, truncated(centre(given), spread, *y_ends).cdf)
    # The x of a point is also weighed by the chance that its y is within bounds.
    grid = np.linspace(*x_ends, 20_001)
    inside = np.diff(stats.norm.cdf(np.c_[y_ends], centre(grid), spread), axis=0)[0]
    mass = np.cumsum(stats.norm.pdf(grid, x_mean, x_sigma) * inside)
    assert_follows(x, lambda x: np.interp(x, grid, mass / mass[-1]))
    assert_uniform(truncated(centre(x), spread, *y_ends).cdf(y))


@pytest.mark.parametrize("flip", ["yes", "no"])
@pytest.mark.parametrize("masked", [False, True])
def test_density_map(flip, masked):
    mask = {"maskfile": "data:mask"} if masked else {}
    x, y, x_alone, y_given = draws_2d("discrete", -1.95, flipy=flip, **BOX, **mask)
    masses = np.maximum(MAP, 0) * (np.array(MASK) if masked else 1)
    masses = (masses[::-1] if flip == "yes" else masses).T
    assert_counts(np.histogram2d(x, y, [X_EDGES, Y_EDGES])[0], masses)
    assert_counts(np.histogram(x_alone, X_EDGES)[0], masses.sum(axis=1))
    shares = np.cumsum([0, *masses[0]]) / masses[0].sum()
    assert_follows(y_given, lambda y: np.interp(y, Y_EDGES, shares))
    within = [(x + 2) / 0.3 % 1, (y - 10) / 2 % 1]
    for offsets in within:
        assert_uniform(offsets)
    assert_uncorrelated(*within)


def test_floor_gives_low_corners_which_belong_to_their_own_column():
    x, y, _, _ = draws_2d("discrete", floor="yes", **BOX)
    corners = {(-2, 10), (-2, 12), (-1.7, 10), (-1.7, 14), (-1.1, 10), (-1.1, 14)}
    assert set(zip(x.round(9), y, strict=True)) == corners
    for corner in set(x):
        assert set(draws_2d("discrete", corner, floor="yes", **BOX)[3]) == set(y[x == corner])


@pytest.mark.parametrize(
    ("given", "has_value"),
    [(-2.31, False), (-2.29, True), (-1.3, False), (-0.81, True), (-0.8, False)],
)
def test_y_is_nan_in_an_empty_column_or_off_the_map_but_for_one_column_below(given, has_value):
    assert set(np.isnan(draws_2d("discrete", given, **BOX)[3])) == {not has_value}
