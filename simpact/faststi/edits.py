"""Changes to agents from Python, queued for the compiled loop to apply before its next step."""

import numpy as np
import numpy.typing as npt

from simpact.engine.records import columns, enlarged
from simpact.faststi.state import EditKind, FastStiState


def submit(
    state: FastStiState, change: EditKind, who: npt.NDArray[np.intp], other: npt.ArrayLike
) -> None:
    """Queue one edit for each of some positions in `AgentStore.agents`."""
    start, end = state.pending_edits, state.pending_edits + len(who)
    state.edits = enlarged(state.edits, end)
    edits = columns(state.edits)[start:end]
    edits["change"], edits["who"], edits["other"] = change, who, other
    state.pending_edits = end
    if change in (EditKind.PAIR, EditKind.PART):
        journal = state.journal
        journal.entries = enlarged(journal.entries, journal.length + end + 1)
