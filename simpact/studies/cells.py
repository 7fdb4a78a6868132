"""Text in a study's tables, which neither a spreadsheet nor a reader may take for anything else."""

import math
import re

#: A spreadsheet would calculate this. Text that starts with apostrophes gets one more, too, so that
#: marking can be undone.
_LIKE_A_FORMULA = re.compile(r"'* *[=+\-@\t\r]")
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')


def cell_of(value: object) -> str:
    """Numbers keep all their digits, and an undefined one is an empty cell."""
    if isinstance(value, str):
        text = f"'{value}" if _LIKE_A_FORMULA.match(value) else value
        return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
    return "" if value is None or (isinstance(value, float) and math.isnan(value)) else str(value)


def unmarked(text: str) -> str:
    """A cell's text without the apostrophe that `cell_of` has put before it."""
    return text[1:] if text.startswith("'") and _LIKE_A_FORMULA.match(text) else text
