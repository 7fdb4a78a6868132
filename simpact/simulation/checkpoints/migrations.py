"""What turns the contents of each version of the format into those of the next.

A migration spells out its fields, since the structs that they came from may change again.
"""

from collections.abc import Callable

import numpy as np

from simpact.engine.snapshot import Snapshot
from simpact.simulation.checkpoints.archive import Contents


def _unused_matrix() -> Snapshot:
    def lanes(fields: str, kind: type) -> list[tuple[str, type, int]]:
        return [(field, kind, 32) for field in fields.split()]

    def zeros(names: str, kind: type, shape: tuple[int, ...] = ()) -> Snapshot:
        return {name: np.zeros(shape, kind) for name in names.split()}

    points, rates = lanes("partners birth target eagerness", np.int16), lanes("rates", np.float32)
    side = {
        "benches": np.zeros(0, lanes("weight gap_weight", np.uint16) + points),
        "places": np.zeros(0, lanes("x y", np.int16)),
        **zeros("used vacant_count words_per_seat", np.int64),
        **zeros("occupants vacant", np.int32, (0,)),
        **zeros("open_pairs", np.uint32, (0,)),
    }
    return {
        **{f"{sex}.{name}": array for sex in ("men", "women") for name, array in side.items()},
        **{name: np.zeros(0, rates) for name in ("row_sums", "row")},
        **{name: np.zeros(1, rates) for name in ("lanes_of_sums", "lanes_of_row")},
        **zeros("seats", np.int32, (0,)),
        **zeros("timer", np.int64),
        **zeros("stream.key stream.counter", np.uint64),
        **zeros("is_timer_stale basis.is_quick basis.has_distance", np.bool_),
        **zeros("rate since remaining basis.start basis.rise basis.unit", np.float64),
        **zeros("basis.middle_x basis.middle_y", np.float64),
    }


def _add_matrices(contents: Contents) -> None:
    """Each market keeps the sampler that it had."""
    for name in contents.under("state"):
        if name.startswith("markets.") and name.endswith(".sampler"):
            market = name.removesuffix(".sampler")
            matrix = {f"{market}.matrix.{field}": each for field, each in _unused_matrix().items()}
            contents.add("state", matrix)


#: By the version that each starts from.
MIGRATIONS: dict[int, Callable[[Contents], None]] = {1: _add_matrices}
