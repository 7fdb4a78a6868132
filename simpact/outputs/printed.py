"""What a run without a manifest says of itself, in Cyan's messages or in simpact's summary."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple, Self

from simpact.errors import ConfigError
from simpact.readers import Source

#: The start of the config that simpact writes beside its logs.
OWN_CONFIG = re.compile(r"# .* one run of (simpact \S+)\. ")

_COUNT = r"(\d[\d,]{0,18})"
_TIME = r"(\d{1,18}(?:\.\d+)?(?:e[+-]\d\d)?)"


class Printed(NamedTuple):
    program: str | None = None
    seed: int | None = None
    events: int | None = None
    #: These three are 0 if it does not say. The time was printed rounded.
    earliest_last_event: float = 0.0
    people_at_start: int = 0
    people_at_end: int = 0
    #: Of a FastSTI model: the number of simulations of some of its groups.
    group_sizes: Mapping[str, int] = {}

    @classmethod
    def read(cls, output: Path, config: Path) -> Self:
        text = _text(output)

        def found(*patterns: str) -> str:
            matches = (re.search(f"^{each}", text, re.MULTILINE | re.ASCII) for each in patterns)
            return next((match[1].replace(",", "") for match in matches if match), "")

        own = OWN_CONFIG.match(_text(config))
        cyan = found(r"# Simpact version is: (\S+)")
        seed = found(r"(?:# Using seed|Seed) +(\d{1,99})\s*$")
        events = found(
            rf"# Number of events executed is {_COUNT}\s*\n", rf"Events +{_COUNT} in .*\n"
        )
        to_six_digits = float(found(rf"# Current simulation time is {_TIME}") or 0)
        to_two_decimals = float(found(rf"Events +\S+ in {_TIME} years") or 0)
        return cls(
            own[1] if own else f"Simpact Cyan {cyan}" if cyan else None,
            int(seed) if seed else None,
            int(events) if events else None,
            max(to_six_digits * (1 - 1e-5), to_two_decimals - 0.006, 0),
            int(found(rf"# Started with {_COUNT}", rf"People +{_COUNT} at the start") or 0),
            int(found(rf"# Started .* ending with {_COUNT}", rf"People .* start, {_COUNT}") or 0),
        )

    @classmethod
    def beside(cls, results: Path) -> Self:
        """Of the run of a FastSTI model that wrote this file."""
        number = re.search(r"(_\d+)?$", results.stem)
        text = _text(results.with_name(f"output{number[0] if number else ''}.txt"))
        if not re.search(rf"^Logs .*{re.escape(results.name)}", text, re.MULTILINE):
            return cls()
        sizes = re.findall(rf"^\[(.*)\] .* \(means of {_COUNT}\)$", text, re.MULTILINE | re.ASCII)
        return cls(group_sizes={name: int(size.replace(",", "")) for name, size in sizes})


def _text(path: Path) -> str:
    try:
        return Source.read(path).text()
    except ConfigError:
        return ""
