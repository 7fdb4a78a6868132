"""Distributions that are given as the edges and masses of bins."""

from collections.abc import Iterator

import numpy as np
import numpy.typing as npt

from simpact.parameters.distributions import Distribution, DistributionKind

Fault = tuple[int | None, str]
"""The row that is wrong, if it is one row, and what is wrong."""


def edge_faults(edges: npt.NDArray[np.float64]) -> Iterator[Fault]:
    """Yield the first fault of each kind in the edges."""
    if len(edges) < 2:
        yield None, "expected at least two edges: the last only closes the bin before it"
    for row in np.flatnonzero(np.isinf(edges))[:1]:
        yield int(row), "expected a finite value"
    for row in np.flatnonzero(edges[1:] <= edges[:-1])[:1] + 1:
        yield int(row), f"expected rising values, but {edges[row]:g} follows {edges[row - 1]:g}"


def mass_faults(masses: npt.NDArray[np.float64], *, closed: bool) -> Iterator[Fault]:
    """Yield the first fault of each kind in the masses. If `closed`, the last must be 0."""
    invalid = np.flatnonzero((masses < 0) | np.isinf(masses))
    for row in invalid[:1]:
        yield int(row), f"expected a finite weight >= 0, not {masses[row]:g}"
    if closed and masses[-1] != 0:
        yield len(masses) - 1, "the last bin has no upper end; add that end, with a weight of 0"
    if not masses.any():
        yield None, "all weights are 0"
    with np.errstate(over="ignore"):
        if not len(invalid) and np.isinf(masses.sum()):
            yield None, "the weights are too large to add up"


def bins(
    edges: npt.NDArray[np.float64], masses: npt.NDArray[np.float64], *, floor: bool = False
) -> Distribution:
    """Return the distribution with these masses between these edges."""
    return Distribution(
        DistributionKind.DISCRETE,
        low=float(edges[0]),
        high=float(edges[-1]),
        floor=floor,
        edges=np.array(edges, dtype=np.float64),
        cumulative=np.cumsum(masses, dtype=np.float64),
    )
