"""The compiled vectors of shorts and singles, against plain arithmetic."""

import numpy as np

from simpact.engine import shorts, singles
from simpact.engine.kernel import kernel
from simpact.engine.records import Record, columns, new_table
from simpact.engine.shorts import (
    CHORD_EXCESS,
    LARGEST,
    REACH,
    STEPS_PER_DOUBLING,
    STEPS_PER_LOG,
    STEPS_TO_ONE,
)
from simpact.engine.singles import WIDTH


class Case(Record):
    left: shorts.LaneShorts
    right: shorts.LaneShorts
    here: shorts.LanePoints
    there: shorts.LanePoints
    lanes: int
    plus: singles.LaneSingles
    minus: singles.LaneSingles
    apart: singles.LaneSingles
    share: singles.LaneSingles
    kept: singles.LaneSingles
    exponential: singles.LaneSingles


@kernel
def work_out(cases):
    for position in range(len(cases)):
        case = cases[position]
        left, right = shorts.load(case.left), shorts.load(case.right)
        here, there = shorts.load_points(case.here), shorts.load_points(case.there)
        singles.store(case.plus, shorts.exponential(shorts.plus(left, right)))
        singles.store(case.minus, shorts.exponential(shorts.minus(left, right)))
        singles.store(case.apart, shorts.exponential(shorts.apart(here, there)))
        singles.store(case.share, shorts.exponential(shorts.share(left, right)))
        singles.store(case.kept, shorts.exponential(shorts.kept(left, case.lanes)))
        singles.store(case.exponential, shorts.exponential(left))


SLOTS = [shorts.slot_of(lane) for lane in range(WIDTH)]


def every_short():
    table = new_table(Case, (LARGEST + 1) // WIDTH)
    cases, chance = columns(table), np.random.default_rng(0)
    cases["left"][:, SLOTS] = np.arange(LARGEST + 1).reshape(-1, WIDTH)
    cases["right"] = chance.integers(LARGEST + 1, size=cases["right"].shape)
    cases["here"], cases["there"] = (cases[name].astype(int) - REACH for name in ("left", "right"))
    cases["lanes"] = chance.integers(2**WIDTH, size=len(cases))
    work_out(table)
    return cases


def test_results_stop_at_the_ends_of_the_range():
    cases = every_short()
    left, right = (cases[name][:, SLOTS].astype(int) for name in ("left", "right"))
    expected = {
        "plus": np.minimum(left + right, LARGEST),
        "minus": np.maximum(left - right, 0),
        "apart": abs(np.clip(left - right, -REACH, REACH - 1)),
        "share": left * right // 2**16,
        "kept": left * (cases["lanes"][:, None] >> np.arange(WIDTH) & 1),
    }
    for name, steps in expected.items():
        assert (cases[name].view(np.uint32) == steps << 16).all(), name


def test_the_exponential_is_a_close_upper_bound():
    found = every_short()["exponential"].ravel()
    steps = np.arange(STEPS_PER_DOUBLING, 254 * STEPS_PER_DOUBLING + 1)
    excess = found[steps] / np.exp((steps - STEPS_TO_ONE) / STEPS_PER_LOG)
    assert 1 - 1e-13 < excess.min() < excess.max() < CHORD_EXCESS <= 1.062
    assert found[0] == 0
