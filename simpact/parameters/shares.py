"""Shares that may be left unset, so that another parameter applies."""

from collections.abc import Iterator

from simpact.parameters.declaration import Need, Parameter, Section

#: The value of an optional share that is not given.
UNSET = -1.0
_OPTIONAL_FRACTION = "[-1, 1]"


def optional_share(meaning: str, name: str, otherwise: str, *needs: Need) -> Parameter:
    return Parameter(
        f"{meaning}; -1 for {otherwise}.", within=_OPTIONAL_FRACTION, name=name, needs=needs
    )


def negative_shares(section: Section) -> Iterator[tuple[str, str]]:
    """The conflicts of a section that has optional shares."""
    for name, info in type(section).model_fields.items():
        if info.metadata[0].within == _OPTIONAL_FRACTION and UNSET < getattr(section, name) < 0:
            yield name, "expected a share between 0 and 1, or -1"
