"""The compiled vectors of shorts and singles, against plain arithmetic."""

import numpy as np

from simpact.engine import shorts, singles
from simpact.engine.kernel import kernel
from simpact.engine.records import Record, columns, new_table
from simpact.engine.shorts import (
    CHORD_EXCESS,
    LARGEST,
    SIGNED_LIMIT,
    STEPS_PER_DOUBLING,
    STEPS_PER_LOG,
    STEPS_TO_ONE,
)
from simpact.engine.singles import WIDTH


class Case(Record):
    left: shorts.LaneShorts
    right: shorts.LaneShorts
    here: shorts.LaneSignedShorts
    there: shorts.LaneSignedShorts
    lanes: int
    saturating_add: singles.LaneSingles
    saturating_subtract: singles.LaneSingles
    absolute_difference: singles.LaneSingles
    multiply_high: singles.LaneSingles
    masked: singles.LaneSingles
    exponential: singles.LaneSingles


@kernel
def work_out(cases):
    for position in range(len(cases)):
        case = cases[position]
        left, right = shorts.load(case.left), shorts.load(case.right)
        here, there = shorts.load_signed(case.here), shorts.load_signed(case.there)
        singles.store(case.saturating_add, shorts.exponential(shorts.saturating_add(left, right)))
        singles.store(
            case.saturating_subtract, shorts.exponential(shorts.saturating_subtract(left, right))
        )
        singles.store(
            case.absolute_difference, shorts.exponential(shorts.absolute_difference(here, there))
        )
        singles.store(case.multiply_high, shorts.exponential(shorts.multiply_high(left, right)))
        singles.store(case.masked, shorts.exponential(shorts.masked(left, case.lanes)))
        singles.store(case.exponential, shorts.exponential(left))


INDICES = [shorts.index_of_lane(lane) for lane in range(WIDTH)]


def every_short():
    table = new_table(Case, (LARGEST + 1) // WIDTH)
    cases, chance = columns(table), np.random.default_rng(0)
    cases["left"][:, INDICES] = np.arange(LARGEST + 1).reshape(-1, WIDTH)
    cases["right"] = chance.integers(LARGEST + 1, size=cases["right"].shape)
    cases["here"], cases["there"] = (
        cases[name].astype(int) - SIGNED_LIMIT for name in ("left", "right")
    )
    cases["lanes"] = chance.integers(2**WIDTH, size=len(cases))
    work_out(table)
    return cases


def test_results_stop_at_the_ends_of_the_range():
    cases = every_short()
    left, right = (cases[name][:, INDICES].astype(int) for name in ("left", "right"))
    expected = {
        "saturating_add": np.minimum(left + right, LARGEST),
        "saturating_subtract": np.maximum(left - right, 0),
        "absolute_difference": abs(np.clip(left - right, -SIGNED_LIMIT, SIGNED_LIMIT - 1)),
        "multiply_high": left * right // 2**16,
        "masked": left * (cases["lanes"][:, None] >> np.arange(WIDTH) & 1),
    }
    for name, steps in expected.items():
        assert (cases[name].view(np.uint32) == steps << 16).all(), name


def test_the_exponential_is_a_close_upper_bound():
    found = every_short()["exponential"].ravel()
    steps = np.arange(STEPS_PER_DOUBLING, 254 * STEPS_PER_DOUBLING + 1)
    excess = found[steps] / np.exp((steps - STEPS_TO_ONE) / STEPS_PER_LOG)
    assert 1 - 1e-13 < excess.min() < excess.max() < CHORD_EXCESS <= 1.062
    assert found[0] == 0
