"""The config keys, laid out for a terminal."""

import shutil
import textwrap

from simpact.config import KeyInfo, catalogue
from simpact.config.entries import ProblemReport
from simpact.errors import ConfigError, Problem

_WIDEST = 100


def listing(prefix: str) -> str:
    """A paragraph for each key that starts with the prefix."""
    keys = catalogue(prefix)
    if not keys:
        raise ConfigError([Problem(ProblemReport().unknown(prefix), key=prefix)])
    indent = " " * 4
    width = min(shutil.get_terminal_size().columns, _WIDEST)
    wrapper = textwrap.TextWrapper(width, initial_indent=indent, subsequent_indent=indent)
    return "\n\n".join(
        "\n".join((_setting(key), wrapper.fill(key.meaning), wrapper.fill(_facts(key))))
        for key in keys
    )


def _setting(key: KeyInfo) -> str:
    return f"{key.key} (no default)" if key.default is None else f"{key.key} = {key.default}"


def _facts(key: KeyInfo) -> str:
    facts = (
        key.unit and f"Unit: {key.unit}.",
        f"Range: {key.range}.",
        key.condition and f"Applies when {key.condition}.",
        "Fixed at the start." if key.start_only else "",
    )
    return " ".join(filter(None, facts))
