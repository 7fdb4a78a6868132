"""The keys, for people to look up. Run as a module, this prints their page of the manual."""

import math
from collections.abc import Iterator

from simpact.faststi.inputs.assignments import declarations_with
from simpact.faststi.inputs.parameters import DECLARATIONS, KEY_ALIASES, MINUTES, Declaration
from simpact.faststi.inputs.values import describe_value, to_text
from simpact.faststi.plugin import Extensions
from simpact.faststi.units import UNITS, describe_period
from simpact.parameters.declaration import Interval

_INTRODUCTION = """\
# FastSTI parameters

<!-- Made by: python -m simpact.faststi.inputs.reference > docs/faststi-parameters.md -->

These are the keys of an [.ini file](faststi.md); `faststi -p` lists them too. A period is a number
of minutes, or a number and a unit, as in `10 YEARS` or `5-day`. The units, in minutes:
{units}.

A probability is for one call of its event, whatever the time step. `_no_op` means no event, or no
dataset. An intervention can change any key that is not marked as fixed. Older names are accepted:
{aliases}.

| Key | Default | Range | Fixed | Meaning |
|---|---|---|---|---|
"""


def default_lines(extensions: Extensions) -> Iterator[str]:
    """FastSTI's own listing: ``key; description; value``, with periods in minutes."""
    for declaration in declarations_with(extensions).values():
        meaning = declaration.parameter.meaning.replace(";", ",").replace("`", "")
        yield f"{_key(declaration)}; {meaning}; {to_text(declaration.default)}"


def page() -> str:
    """The parameter reference, in Markdown."""
    introduction = _INTRODUCTION.format(
        units=", ".join(f"{unit} {length}" for unit, length in reversed(UNITS.items())),
        aliases=" and ".join(f"`{old}` for `{new}`" for old, new in KEY_ALIASES.items()),
    )
    return introduction + "".join(map(_row, DECLARATIONS.values()))


def _key(declaration: Declaration) -> str:
    return declaration.parameter.key or declaration.name


def _row(declaration: Declaration) -> str:
    parameter = declaration.parameter
    default = describe_value(declaration, declaration.default)
    cells = (
        f"`{_key(declaration)}`",
        f"`{default}`" if default else "empty",
        _range(declaration),
        "yes" if parameter.start_only else "",
        parameter.meaning,
    )
    return f"| {' | '.join(cells)} |\n"


def _range(declaration: Declaration) -> str:
    allowed = Interval.parse(declaration.parameter.within)
    if declaration.kind is bool:
        return "0 or 1"
    if declaration.parameter.unit == MINUTES:
        longest = math.floor(allowed.high / UNITS["YEAR"]) * UNITS["YEAR"]
        return f"a period from {allowed.low:g} to {describe_period(longest)}"
    if declaration.kind in (int, float):
        return allowed.describe(whole=declaration.kind is int)
    return ""


if __name__ == "__main__":
    print(page(), end="")
