"""What a check across several sections, or several moments of a run, takes and gives."""

from typing import Any, NamedTuple


class Period(NamedTuple):
    """The parameters from one time on."""

    start: float
    #: A `simpact.config.Config`. Its class is made from the processes, so they cannot import it.
    config: Any


class Finding(NamedTuple):
    """An error or a warning in one period. It is about the first key; the others are involved."""

    period: int
    keys: tuple[str, ...]
    message: str
    is_error: bool
