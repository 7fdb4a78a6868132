"""SIMD vectors of 32 single-precision floats, for sums that only need to be upper bounds.

`Singles` support +, - and * among themselves. As in `simpact.engine.lanes`, the results are the
same with any instruction set, and without the JIT they are numpy arrays.
"""

import operator
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
import numpy.typing as npt
from llvmlite import ir
from numba.core import types

from simpact.engine import vectors

WIDTH = 32
Singles = npt.NDArray[np.float32]
#: A record field with one value for each lane.
LaneSingles = Annotated[Singles, np.dtype((np.float32, WIDTH))]
#: The largest relative rounding error of one operation.
ROUNDING = 2.0**-24

VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
SINGLES_TYPE = vectors.new_type("Singles", VECTOR)

for _operator, _instruction in (
    (operator.add, ir.IRBuilder.fadd),
    (operator.sub, ir.IRBuilder.fsub),
    (operator.mul, ir.IRBuilder.fmul),
):
    vectors.define(_operator, _instruction, SINGLES_TYPE, SINGLES_TYPE, SINGLES_TYPE)

#: Read and write a `LaneSingles` field.
load: Callable[[Singles], Singles]
store: Callable[[Singles, Singles], None]
load, store = vectors.accessors(SINGLES_TYPE, types.float32)


def _emit_filled(builder: Any, value: Any) -> Any:
    return vectors.splat(builder, value, WIDTH)


@vectors.compiled_as(_emit_filled, SINGLES_TYPE, types.float32)
def filled(value: float) -> Singles:
    """One value in every lane."""
    return np.full(WIDTH, value, np.float32)


def _emit_total(builder: Any, vector: Any) -> Any:
    return builder.fpext(vectors.folding(ir.IRBuilder.fadd)(builder, vector), ir.DoubleType())


@vectors.compiled_as(_emit_total, types.float64, SINGLES_TYPE)
def total(singles: Singles) -> float:
    while (half := len(singles) // 2) > 0:
        singles = singles[:half] + singles[half:]
    return float(singles[0])
