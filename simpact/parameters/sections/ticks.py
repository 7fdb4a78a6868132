"""The per-tick outputs, under the keys that the BARS model has for them."""

import math
import os
from collections.abc import Iterator
from typing import Annotated

from simpact.parameters.declaration import NOT_NEGATIVE, Parameter, Section
from simpact.readers import parse_integer, quote

#: In ``save.network.at``, the run's last tick.
END = "end"
#: The fields of `TickOutputs` that name the files of rows, and the networks' snapshots.
TABLE_FILES = ("counts", "partnerships", "infections", "biomarkers", "deaths", "persons")
NETWORK_FILES = ("main_network", "casual_network")


def _setting(key: str, meaning: str, within: str = NOT_NEGATIVE) -> Parameter:
    return Parameter(meaning, key=key, within=within, start_only=True, own=True)


def _file(key: str, subject: str) -> Parameter:
    return _setting(key, f"File for {subject}; empty for none.")


class TickOutputs(Section):
    """Reports on a regular grid of ticks, in the formats of BARS. They do not affect the run."""

    per_year: Annotated[
        float, _setting("ticks.per.year", "The number of ticks in a year.", "[1e-6, 1e9]")
    ] = 365
    counts: Annotated[str, _file("per.tick.counts.output.file", "the counts of each tick")] = ""
    count_overlaps: Annotated[
        bool, _setting("count.overlaps", "Whether to count the pairs that are in both networks.")
    ] = True
    partnerships: Annotated[
        str, _file("partnership.events.file", "the starts and ends of partnerships")
    ] = ""
    infections: Annotated[str, _file("infection.events.file", "HIV infections")] = ""
    biomarkers: Annotated[
        str, _file("biomarker.log.file", "some people's viral load and CD4 count at each tick")
    ] = ""
    cohort_size: Annotated[
        int,
        _setting(
            "biomarker.number.of.persons.to.log",
            "How many of the first people the biomarker log follows; all, if there are fewer.",
        ),
    ] = 100
    deaths: Annotated[str, _file("death.events.file", "deaths")] = ""
    persons: Annotated[str, _file("person.data.file", "the history of each person")] = ""
    main_network: Annotated[
        str, _file("net.save.file", "snapshots of the main network, each with its tick")
    ] = ""
    casual_network: Annotated[
        str, _file("casual.net.save.file", "snapshots of the casual network, each with its tick")
    ] = ""
    snapshots: Annotated[
        str,
        _setting(
            "save.network.at",
            f"The ticks of the snapshots, separated by commas; {END} is the last tick.",
        ),
    ] = END

    @property
    def files(self) -> dict[str, str]:
        """The name of each output that is switched on, by its field."""
        names = {field: getattr(self, field) for field in (*TABLE_FILES, *NETWORK_FILES)}
        return {field: name for field, name in names.items() if name not in ("", os.devnull)}

    def tick_of(self, time: float) -> int:
        """The first tick that does not end before a time. Tick k ends at k / `per_year`."""
        # The product is rounded, so it may fall on the wrong side of a tick's end.
        tick = max(math.ceil(max(time, 0) * self.per_year) - 1, 0)
        while tick / self.per_year < time:
            tick += 1
        return tick

    def snapshot_ticks(self, last_tick: int) -> list[int]:
        """The ticks that `snapshots` lists, in order, for a run that ends with this one."""
        words = filter(None, map(str.strip, self.snapshots.split(",")))
        return sorted({last_tick if word.lower() == END else parse_integer(word) for word in words})

    def conflicts(self) -> Iterator[tuple[str, str]]:
        try:
            is_valid = min(self.snapshot_ticks(0), default=0) >= 0
        except ValueError:
            is_valid = False
        if not is_valid:
            expected = f"whole numbers >= 0 or {END}, separated by commas"
            yield "snapshots", f"expected {expected}, not {quote(self.snapshots)}"
        for field, name in self.files.items():
            if "\0" in name or os.path.basename(name) in ("", ".", ".."):  # noqa: PTH119
                yield field, f"expected the name of a file, not {quote(name)}"
