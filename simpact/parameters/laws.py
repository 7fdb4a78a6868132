"""The types of distribution of one number, as a config file gives them.

Each resolves to a `Distribution`. A law without spread resolves to a fixed value, so that the
samplers need no special cases.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, NamedTuple

import numpy as np
import numpy.typing as npt

from simpact.errors import ConfigError, Problem
from simpact.parameters.bins import Fault, bins, edge_faults, mass_faults
from simpact.parameters.declaration import (
    NOT_NEGATIVE,
    NOT_NEGATIVE_OR_INFINITE,
    UNBOUNDED,
    Parameter,
    Section,
)
from simpact.parameters.distributions import (
    Distribution,
    Distribution2D,
    DistributionKind,
    normal_mass,
)
from simpact.readers import NumberTable, Source, read_table
from simpact.readers.first_row import first_row_doubts, read_past_dummy
from simpact.readers.gaps import check_gaps

_COLUMN = "[1, inf)"
_LARGEST_EXPONENT = 700
_SMALLEST_KEPT_SHARE = 1e-5

Floor = Annotated[bool, Parameter("Whether a draw is the low end of its bin.")]
TableFile = Annotated[str, Parameter("The table.", input_file=True)]
MassColumn = Annotated[int, Parameter("Column of the bins' masses, from 1.", within=_COLUMN)]


class LawFiles(NamedTuple):
    """The input file of each field that names one, and a list for what is doubtful in them."""

    sources: Mapping[str, Source]
    warnings: list[Problem]


class Law(Section):
    """A type of distribution, with its parameters."""

    def resolve(self, files: LawFiles) -> Distribution | Distribution2D:
        """Return the distribution."""
        raise NotImplementedError


class Fixed(Law):
    """Always the same value."""

    word = "fixed"

    value: Annotated[float, Parameter("The value.", within=UNBOUNDED)] = 0

    def resolve(self, files: LawFiles) -> Distribution:
        return Distribution(location=self.value)


class Uniform(Law):
    """Uniform between two values."""

    word = "uniform"

    min: Annotated[float, Parameter("Lowest value.")] = 0
    max: Annotated[float, Parameter("Highest value.", within="(-inf, inf]", not_below="min")] = 1

    def conflicts(self) -> Iterator[tuple[str, str]]:
        if self.max - self.min == math.inf != self.max:
            yield "max", "is too far from min"

    def resolve(self, files: LawFiles) -> Distribution:
        if self.max in (self.min, math.inf):
            return Distribution(location=self.max)
        return Distribution(DistributionKind.UNIFORM, low=self.min, high=self.max)


class Beta(Law):
    """A beta distribution, stretched between two values."""

    word = "beta"

    a: Annotated[float, Parameter("First shape.", within=NOT_NEGATIVE)]
    b: Annotated[float, Parameter("Second shape.", within=NOT_NEGATIVE)]
    min: Annotated[float, Parameter("Lowest value.")]
    max: Annotated[float, Parameter("Highest value.", not_below="min")]

    def conflicts(self) -> Iterator[tuple[str, str]]:
        if self.a == self.b == 0:
            yield "b", "cannot be 0 when a is 0"
        if self.max - self.min == math.inf:
            yield "max", "is too far from min"

    def resolve(self, files: LawFiles) -> Distribution:
        if 0 in (self.a, self.b) or self.min == self.max:
            return Distribution(location=self.min if self.a == 0 else self.max)
        return Distribution(
            DistributionKind.BETA, shape=self.a, second_shape=self.b, low=self.min, high=self.max
        )


class Gamma(Law):
    """A gamma distribution, with mean a * b."""

    word = "gamma"

    a: Annotated[float, Parameter("Shape.", within=NOT_NEGATIVE)]
    b: Annotated[float, Parameter("Scale, not rate.")]

    def resolve(self, files: LawFiles) -> Distribution:
        if 0 in (self.a, self.b):
            return Distribution(location=0.0)
        return Distribution(DistributionKind.GAMMA, shape=self.a, scale=self.b)


class Lognormal(Law):
    """The exponential of a normal variable."""

    word = "lognormal"

    zeta: Annotated[float, Parameter("Mean of the natural logarithm.", within="[-inf, inf)")]
    sigma: Annotated[float, Parameter("Standard deviation of the logarithm.", within=NOT_NEGATIVE)]

    def conflicts(self) -> Iterator[tuple[str, str]]:
        if self.zeta + 5 * self.sigma > _LARGEST_EXPONENT:
            yield "zeta", "draws would overflow: zeta and sigma describe the logarithm of the value"

    def resolve(self, files: LawFiles) -> Distribution:
        if self.sigma == 0 or self.zeta == -math.inf:
            return Distribution(location=math.exp(self.zeta))
        return Distribution(DistributionKind.LOGNORMAL, location=self.zeta, scale=self.sigma)


class Normal(Law):
    """A normal distribution, drawn again until it is between min and max."""

    word = "normal"

    mu: Annotated[float, Parameter("Mean, before truncation.")]
    sigma: Annotated[
        float, Parameter("Standard deviation, before truncation.", within=NOT_NEGATIVE)
    ]
    min: Annotated[float, Parameter("Lowest value.", within=UNBOUNDED)] = -math.inf
    max: Annotated[float, Parameter("Highest value.", within=UNBOUNDED, not_below="min")] = math.inf

    def conflicts(self) -> Iterator[tuple[str, str]]:
        if share_between(self.mu, self.sigma, self.min, self.max) < _SMALLEST_KEPT_SHARE:
            yield "mu", f"hardly any draw is between min ({self.min:g}) and max ({self.max:g})"

    def resolve(self, files: LawFiles) -> Distribution:
        if self.sigma == 0:
            return Distribution(location=self.mu)
        return Distribution(
            DistributionKind.NORMAL, location=self.mu, scale=self.sigma, low=self.min, high=self.max
        )


class Exponential(Law):
    """An exponential distribution, with mean 1 / lambda."""

    word = "exponential"

    rate: Annotated[float, Parameter("Rate.", within=NOT_NEGATIVE_OR_INFINITE, name="lambda")]

    def resolve(self, files: LawFiles) -> Distribution:
        mean = 1 / self.rate if self.rate else math.inf
        if mean in (0, math.inf):
            return Distribution(location=mean)
        return Distribution(DistributionKind.EXPONENTIAL, scale=mean)


class InlineBins(Law):
    """Bins with given masses, uniform within each bin."""

    word = "discrete.inline"

    xvalues: Annotated[tuple[float, ...], Parameter("Edges of the bins, in rising order.")]
    yvalues: Annotated[
        tuple[float, ...],
        Parameter("Mass of the bin that starts at each edge; the last is 0.", within=NOT_NEGATIVE),
    ]
    floor: Floor = False

    def conflicts(self) -> Iterator[tuple[str, str]]:
        if len(self.yvalues) != len(self.xvalues):
            yield "yvalues", f"expected one value for each of the {len(self.xvalues)} xvalues"
            return
        for _, message in edge_faults(np.array(self.xvalues)):
            yield "xvalues", message
        for _, message in mass_faults(np.array(self.yvalues), closed=True):
            yield "yvalues", message

    def resolve(self, files: LawFiles) -> Distribution:
        return bins(np.array(self.xvalues), np.array(self.yvalues[:-1]), floor=self.floor)


class OneColumnBins(Law):
    """Bins of equal width, with their masses in a column of a table."""

    word = "discrete.csv.onecol"

    file: TableFile
    xmin: Annotated[float, Parameter("Low end of the first bin.")] = 0
    xmax: Annotated[float, Parameter("High end of the last bin.")] = 1
    ycolumn: MassColumn = 1
    floor: Floor = False

    def conflicts(self) -> Iterator[tuple[str, str]]:
        if not 0 < self.xmax - self.xmin < math.inf:
            yield "xmax", f"must be above xmin ({self.xmin:g})"

    def resolve(self, files: LawFiles) -> Distribution:
        return read_past_dummy(files.sources["file"], self._read, files.warnings)

    def _read(self, source: Source, warnings: list[Problem]) -> Distribution:
        table, (masses,) = _read_columns(source, warnings, self.ycolumn)
        warnings += check_gaps(source, table)
        _refuse(table, mass_faults(masses, closed=False))
        return bins(np.linspace(self.xmin, self.xmax, len(masses) + 1), masses, floor=self.floor)


class TwoColumnBins(Law):
    """Bins with their edges and masses in two columns of a table. The last mass is 0."""

    word = "discrete.csv.twocol"

    file: TableFile
    xcolumn: Annotated[int, Parameter("Column of the bins' edges, from 1.", within=_COLUMN)] = 1
    ycolumn: MassColumn = 2
    floor: Floor = False

    def resolve(self, files: LawFiles) -> Distribution:
        return read_past_dummy(files.sources["file"], self._read, files.warnings)

    def _read(self, source: Source, warnings: list[Problem]) -> Distribution:
        table, (edges, masses) = _read_columns(source, warnings, self.xcolumn, self.ycolumn)
        _refuse(table, edge_faults(edges), mass_faults(masses, closed=True))
        return bins(edges, masses[:-1], floor=self.floor)


LAWS: tuple[type[Law], ...] = (
    Fixed,
    Uniform,
    Beta,
    Gamma,
    Lognormal,
    Normal,
    Exponential,
    InlineBins,
    OneColumnBins,
    TwoColumnBins,
)


def share_between(mean: float, sigma: float, low: float, high: float) -> float:
    """Return the probability that a normal variable is between `low` and `high`."""
    if sigma == 0:
        return float(low <= mean <= high)
    return normal_mass((low - mean) / sigma, (high - mean) / sigma)


def _read_columns(
    source: Source, warnings: list[Problem], *columns: int
) -> tuple[NumberTable, npt.NDArray[np.float64]]:
    """Return a table and some of its columns, counted from 1."""
    table = read_table(source, min_columns=max(columns))
    if table.had_row_names and min(columns) > 1:
        raise source.error(
            "the first column holds row names, so it is unclear whether the column numbers count "
            "it; remove it, or give it a name to have it counted",
            table.header_line,
        )
    warnings += first_row_doubts(source, table.layout)
    return table, table.numbers(*(column - 1 for column in columns)).T


def _refuse(table: NumberTable, *faults: Iterator[Fault]) -> None:
    problems = [table.problem(message, row) for some in faults for row, message in some]
    if problems:
        raise ConfigError(problems)
