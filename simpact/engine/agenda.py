"""The agenda: the few events that concern a whole simulation, and are handled in Python."""

import math
from collections.abc import Iterator
from typing import Generic, TypeVar

from sortedcontainers import SortedList

Item = TypeVar("Item")


class Agenda(Generic[Item]):
    """Items in order of time; at one time in order of priority, lowest first, then of arrival."""

    def __init__(self) -> None:
        self._entries = SortedList()
        self._arrivals = 0

    def __len__(self) -> int:
        return len(self._entries)

    def __iter__(self) -> Iterator[tuple[float, Item]]:
        """Each item with its time, in order."""
        return ((time, item) for time, _, _, item in self._entries)

    def add(self, time: float, priority: int, item: Item) -> None:
        self._entries.add((time, priority, self._arrivals, item))
        self._arrivals += 1

    @property
    def next_time(self) -> float:
        """When the first item is due; infinity if there is none."""
        return float(self._entries[0][0]) if self._entries else math.inf

    @property
    def next_item(self) -> Item | None:
        """The first item, if there is one."""
        return self._entries[0][-1] if self._entries else None

    def pop(self) -> tuple[float, Item]:
        """Remove the first item, and return it with its time."""
        time, _, _, item = self._entries.pop(0)
        return time, item
