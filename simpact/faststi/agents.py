"""Agents as plugins see them: a numpy array for each field.

A plugin works on copies. Its changes are found by comparing those with the originals, then checked,
and only then stored. So a plugin can neither leave an alarm (see `schedule`) out of date nor make
compiled code read out of bounds.
"""

from typing import Any

import numpy as np
import numpy.typing as npt

from simpact.engine.records import NONE
from simpact.faststi import columns, edits
from simpact.faststi.fields import LATEST_TIMER, AgentColumn, Field, bits, find_column
from simpact.faststi.limits import OLDEST_AT_ENTRY
from simpact.faststi.plugin import Extensions
from simpact.faststi.schedule import LINKS
from simpact.faststi.state import EditKind, FastStiState
from simpact.faststi.units import YEAR

Array = npt.NDArray[Any]

_READ_ONLY = (Field.ID, Field.NUM_PARTNERS, Field.PARTNERS, Field.ORIENTATION, Field.SAME_SEX)
_RANGES = {
    **{field: (0, 255) for field in Field if field < Field.AGE},
    **dict.fromkeys((Field.ITER_CURED, Field.ITER_DEATH, Field.RELCHANGE), (0, LATEST_TIMER)),
    Field.OWN: (-(2**53), 2**53),
}


class Agents:
    """Some agents. Each field is an attribute: an array with an element for each of them.

    Ages are in minutes. `partners_0` and the like are positions among the living, or -1.
    """

    __slots__ = ("_arrays", "_extensions", "_is_writable", "_originals", "_state", "_who")

    def __init__(
        self,
        state: FastStiState,
        extensions: Extensions,
        who: npt.NDArray[np.intp],
        *,
        writable: bool,
    ) -> None:
        self._state, self._extensions = state, extensions
        self._who, self._is_writable = who, writable
        self._arrays: dict[AgentColumn, Array] = {}
        self._originals: dict[AgentColumn, tuple[str, Array]] = {}

    def __len__(self) -> int:
        return len(self._who)

    def __getattr__(self, name: str) -> Array:
        column = None if name[0] == "_" else find_column(name, list(self._extensions.fields))
        if column is None:
            raise AttributeError(f"agents have no field {name}; a plugin can declare one")
        return self._array(column, name)

    def __setattr__(self, name: str, values: Any) -> None:
        if name in self.__slots__:
            super().__setattr__(name, values)
        else:
            np.copyto(getattr(self, name), values, casting="same_kind")

    def _array(self, column: AgentColumn, name: str) -> Array:
        if column not in self._arrays:
            people = self._state.people
            values = columns.read(people, column, self._who)
            if column.field == Field.PARTNERS:
                values = np.where(values == NONE, NONE, columns.places(people)[values])
            is_own = column.field == Field.OWN
            if is_own and not isinstance(
                list(self._extensions.fields.values())[column.slot], float
            ):
                values = values.astype(np.int64)
            if self._is_writable and column.field not in _READ_ONLY:
                self._originals[column] = name, values.copy()
            else:
                values.flags.writeable = False
            self._arrays[column] = values
        return self._arrays[column]

    def _key(self, column: AgentColumn) -> Array:
        """A field as a dataset looks it up: a partner is then an id, and not a position."""
        if column.field == Field.PARTNERS:
            people = self._state.people
            return columns.ids_of(people, columns.read(people, column, self._who))
        if column.field in (Field.ORIENTATION, Field.SAME_SEX):
            is_same_sex = column.field == Field.SAME_SEX
            return columns.orientation(self.sex, self.sex_preferred, same_sex=is_same_sex)
        name = column.field.name.lower()
        if column.field == Field.OWN:
            name = list(self._extensions.fields)[column.slot]
        return self._array(column, name)

    def _commit(self) -> None:
        """Store what has changed. The arrays can no longer be written after this."""
        self._is_writable = False
        for column, (name, original) in self._originals.items():
            values = self._arrays[column]
            values.flags.writeable = False
            changed = np.flatnonzero(values != original)
            if len(changed):
                self._store(column, name, self._who[changed], values[changed])

    def _store(
        self, column: AgentColumn, name: str, who: npt.NDArray[np.intp], values: Array
    ) -> None:
        state, people = self._state, self._state.people
        low, high = _RANGES.get(column.field, (0, OLDEST_AT_ENTRY * YEAR + people.clock))
        is_valid = (values >= low) & (values <= high)
        if not is_valid.all():
            raise ValueError(f"{name} must be from {low} to {high}, not {values[~is_valid][0]}")
        if column.field == Field.RELCHANGE and column.slot > 0:
            partners = columns.read(people, AgentColumn(Field.NUM_PARTNERS), who)
            if (partners <= column.slot).any():
                raise ValueError(f"{name} was set for an agent who has no such partner")

        offset = people.clock if column.field == Field.AGE else 0
        columns.stored(people, column)[who] = values - offset
        if (fields := bits(column.field)) & (state.watched | LINKS):
            edits.submit(state, EditKind.FIELDS, who, fields)
