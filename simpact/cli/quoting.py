"""Commands for the user to copy."""

import os
import re
import shlex
from pathlib import Path

_is_plain_on_windows = re.compile(r"[\w./\\:=+-]+").fullmatch


def command_line(*arguments: str | Path, is_windows: bool = os.name == "nt") -> str:
    """`simpact` with these arguments. cmd.exe takes only double quotes, as PowerShell does too."""
    words = ["simpact", *map(str, arguments)]
    if not is_windows:
        return shlex.join(words)
    return " ".join(word if _is_plain_on_windows(word) else f'"{word}"' for word in words)
