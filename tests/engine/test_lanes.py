"""The vector instructions against numpy."""

import numpy as np
import pytest

from simpact.engine import lanes
from simpact.engine.kernel import kernel
from simpact.engine.lanes import EXP_EXCESS, LARGEST_EXPONENT, WIDTH, LaneFloats
from simpact.engine.records import Record, columns, new_table


class Case(Record):
    left: LaneFloats
    right: LaneFloats
    number: float
    lane: float

    arithmetic: LaneFloats
    lesser: LaneFloats
    greater: LaneFloats
    root: LaneFloats
    masked: LaneFloats
    bound: LaneFloats
    total: float
    smallest: float
    largest: float
    lane_at: int


@kernel
def _compute(cases):
    for position in range(len(cases)):
        case = cases[position]
        left, right, number = lanes.load(case.left), lanes.load(case.right), case.number
        mixed = (left - right) * (number - left) + number * right - (right * number - number)
        mixed += left
        mixed *= number + right
        lanes.store(case.arithmetic, mixed)
        lanes.store(case.lesser, lanes.minimum(left, right))
        lanes.store(case.greater, lanes.maximum(left, number))
        lanes.store(case.root, lanes.square_root(abs(left)))
        lanes.store(case.masked, lanes.replaced(left, int(case.lane), 0.0))
        lanes.store(case.bound, lanes.exp_upper_bound(left))
        case.total = lanes.total(left)
        case.smallest, case.largest = lanes.smallest(left), lanes.largest(left)
        case.lane_at = lanes.lane_at(left, number)


def compute(left, **inputs):
    table = new_table(Case, np.size(left) // WIDTH)
    cases = columns(table)
    for name, values in {"left": np.reshape(left, (-1, WIDTH)), **inputs}.items():
        cases[name] = values
    _compute(table)
    return cases


@pytest.fixture(scope="module")
def cases():
    chance = np.random.default_rng(1)
    left, right = chance.normal(size=(2, 500, WIDTH))
    return compute(left, right=right, number=chance.normal(size=500), lane=np.arange(500) % WIDTH)


def test_each_lane_gets_exactly_what_numpy_gives(cases):
    left, right, number = cases["left"], cases["right"], cases["number"][:, None]
    mixed = (left - right) * (number - left) + number * right - (right * number - number)
    assert np.array_equal(cases["arithmetic"], (mixed + left) * (number + right))
    assert np.array_equal(cases["lesser"], np.minimum(left, right))
    assert np.array_equal(cases["greater"], np.maximum(left, number))
    assert np.array_equal(cases["root"], np.sqrt(abs(left)))
    is_masked = np.arange(WIDTH) == cases["lane"][:, None]
    assert np.array_equal(cases["masked"], np.where(is_masked, 0, left))


def test_reductions(cases):
    np.testing.assert_allclose(cases["total"], cases["left"].sum(axis=1), atol=1e-13)
    assert cases["total"].tolist() == [lanes.total(row) for row in cases["left"]]
    assert np.array_equal(cases["smallest"], cases["left"].min(axis=1))
    assert np.array_equal(cases["largest"], cases["left"].max(axis=1))


def test_nan_gives_way_to_the_right_hand_side():
    cases = compute(np.full(WIDTH, np.nan), right=2, number=3)
    assert (cases["lesser"] == 2).all()
    assert (cases["greater"] == 3).all()


def test_the_lane_at_a_mark_is_never_an_empty_one():
    chance = np.random.default_rng(2)
    masses = chance.integers(0, 3, (2000, WIDTH)).astype(float)
    marks = chance.integers(0, 3 * WIDTH, 2000) / 2
    expected = [
        np.searchsorted(row.cumsum(), mark, "right")
        for row, mark in zip(masses, marks, strict=True)
    ]
    assert set(expected) == set(range(WIDTH + 1))
    assert compute(masses, number=marks)["lane_at"].tolist() == expected
    assert [lanes.lane_at(row, mark) for row, mark in zip(masses, marks, strict=True)] == expected


def test_exp_upper_bound_is_above_the_exponential_but_not_by_much():
    # The error is largest halfway between powers of two.
    halfway = (np.arange(-992, 992) + 0.5) * np.log(2)
    sweep = np.linspace(-700, LARGEST_EXPONENT, 10_000 * WIDTH)
    exponents = np.concatenate([sweep, halfway - 1e-12, halfway + 1e-12])
    excess = compute(exponents)["bound"].ravel() / np.exp(exponents) - 1
    assert 0 < excess.min() < excess.max() < EXP_EXCESS


def test_exp_upper_bound_at_the_ends_of_its_range():
    exponents = [-np.inf, -99999, -710, LARGEST_EXPONENT, 710, 1e300, np.inf, np.nan]
    bounds = compute(np.resize(exponents, WIDTH))["bound"][0, :8]
    assert bounds.tolist() == [0] * 3 + [bounds[3]] * 5
    assert bounds[3] == pytest.approx(np.exp(LARGEST_EXPONENT), rel=EXP_EXCESS)
