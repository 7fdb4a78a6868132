"""Files in TOML."""

import re
import tomllib
from pathlib import Path
from typing import Any

from simpact.errors import ConfigError, Problem
from simpact.readers.text import read_lines
from simpact.readers.values import quote

_MOST_KEY_PARTS = 100
#: The parser's time grows with the square of the parts of a key.
_LONG_KEY = re.compile(
    rf"""[\s\[]*+(?:(?:[\w-]++|"[^"]*+"|'[^']*+')\s*+\.\s*+){{{_MOST_KEY_PARTS}}}"""
)
#: By a word in the parser's message.
_CAUSES = {
    "overwrite|twice|[Dd]uplicate|redefine|mutate": "this sets a key or a table a second time",
    r"scape|hex value|Unicode": "in a path, write / for \\, or put it in single quotes",
    "Invalid value": "expected a number, true, false, a [list], or text in straight quotes",
    "Unclosed|Unterminated|Illegal char|Expected .['\"]. ": "a quote or a bracket is not closed",
    "Expected newline": "expected one value, with a decimal point, and then the end of the line",
}


def read_toml(path: Path) -> dict[str, Any]:
    """Read a file, or raise a `ConfigError` that names the line at fault."""
    lines = read_lines(path)
    for number, line in enumerate(lines, 1):
        if _LONG_KEY.match(line):
            message = f"a key can have at most {_MOST_KEY_PARTS} parts"
            raise ConfigError([Problem(message, str(path), number)])
    try:
        return tomllib.loads("\n".join(lines))
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"\(at line (\d+), column \d+\)$", str(error))
        number = int(place[1]) if place else len("\n".join(lines).rstrip().split("\n"))
        causes = (cause for word, cause in _CAUSES.items() if re.search(word, str(error)))
        cause = next(causes, "expected key = value, or a [table]")
        message = f"{quote(lines[number - 1].strip())} is not valid TOML: {cause}"
        raise ConfigError([Problem(message, str(path), number)]) from None
    except (RecursionError, ValueError):
        message = "is not valid TOML: its lists lie too deep, or a number is too long"
        raise ConfigError([Problem(message, str(path))]) from None
