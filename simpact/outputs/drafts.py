"""Replacing files with drafts that are complete."""

import itertools
import os
from collections.abc import Mapping
from pathlib import Path

from simpact.errors import SimulationError
from simpact.outputs import leftovers
from simpact.outputs.folder import PARTIAL, rename_patiently, with_suffix


def new_draft(target: Path) -> Path:
    """A free name beside the target. Drafts that killed processes left there are removed."""
    leftovers.remove_abandoned(target.parent)
    return target.with_name(f"{target.name}.{leftovers.owned_name()}{PARTIAL}")


def replace_with_drafts(drafts: Mapping[Path, Path]) -> None:
    """Give each target its draft.

    Raises:
        SimulationError: Some targets cannot be replaced, as on Windows while Excel has them open.
            Their drafts are kept under numbered names, which the message gives.
    """
    complaints = []
    for target, draft in drafts.items():
        try:
            rename_patiently(draft, target)
        except OSError as error:
            complaints.append(
                f"cannot replace {target}, which another program may have open: "
                f"{error.strerror}. The new file is complete, and is kept as {_keep(draft, target)}"
            )
    if complaints:
        raise SimulationError("\n".join(complaints))


def _keep(draft: Path, target: Path) -> str:
    names = (with_suffix(str(target), f"_{number}") for number in itertools.count(1))
    free = next(name for name in names if not os.path.lexists(name))
    try:
        rename_patiently(draft, free)
    except OSError:
        return f"{draft}; rename it before the next run here, which would remove it"
    return free
