"""The types of distribution of a pair of numbers, as a config file gives them."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated

import numpy as np
import numpy.typing as npt

from simpact.errors import Problem
from simpact.parameters.declaration import NOT_NEGATIVE, POSITIVE, UNBOUNDED, Parameter
from simpact.parameters.distributions import Distribution2D, Distribution2DKind, normal_mass
from simpact.parameters.laws import Law, LawFiles, share_between
from simpact.readers import Source, read_map

_SMALLEST_KEPT_SHARE = 1e-4
_OUTSIDE = "hardly any draw is between the lowest and highest values"

Correlation = Annotated[float, Parameter("Correlation of x and y.", within="[-1, 1]")]


class FixedPoint(Law):
    """Always the same point."""

    word = "fixed"

    xvalue: Annotated[float, Parameter("The value of x.")] = 0
    yvalue: Annotated[float, Parameter("The value of y.")] = 0

    def resolve(self, files: LawFiles) -> Distribution2D:
        return Distribution2D(x_mean=self.xvalue, y_mean=self.yvalue)


class UniformBox(Law):
    """Uniform in a rectangle."""

    word = "uniform"

    xmin: Annotated[float, Parameter("Lowest x.")] = 0
    xmax: Annotated[float, Parameter("Highest x.", not_below="xmin")] = 1
    ymin: Annotated[float, Parameter("Lowest y.")] = 0
    ymax: Annotated[float, Parameter("Highest y.", not_below="ymin")] = 1

    def conflicts(self) -> Iterator[tuple[str, str]]:
        for name, extent in (("xmax", self.xmax - self.xmin), ("ymax", self.ymax - self.ymin)):
            if extent == math.inf:
                yield name, "is too far from the lowest value"

    def resolve(self, files: LawFiles) -> Distribution2D:
        return Distribution2D(
            Distribution2DKind.UNIFORM,
            x_low=self.xmin,
            x_high=self.xmax,
            y_low=self.ymin,
            y_high=self.ymax,
        )


class Binormal(Law):
    """A bivariate normal distribution, drawn again until it is within a rectangle."""

    word = "binormal"

    meanx: Annotated[float, Parameter("Mean of x.")] = 0
    meany: Annotated[float, Parameter("Mean of y.")] = 0
    sigmax: Annotated[float, Parameter("Standard deviation of x.", within=NOT_NEGATIVE)] = 1
    sigmay: Annotated[float, Parameter("Standard deviation of y.", within=NOT_NEGATIVE)] = 1
    rho: Correlation = 0
    minx: Annotated[float, Parameter("Lowest x.", within=UNBOUNDED)] = -math.inf
    maxx: Annotated[float, Parameter("Highest x.", within=UNBOUNDED, not_below="minx")] = math.inf
    miny: Annotated[float, Parameter("Lowest y.", within=UNBOUNDED)] = -math.inf
    maxy: Annotated[float, Parameter("Highest y.", within=UNBOUNDED, not_below="miny")] = math.inf

    def conflicts(self) -> Iterator[tuple[str, str]]:
        if _is_out_of_reach(self.resolve(LawFiles({}, []))):
            yield "meanx", _OUTSIDE

    def resolve(self, files: LawFiles) -> Distribution2D:
        return Distribution2D(
            Distribution2DKind.BINORMAL,
            x_mean=self.meanx,
            y_mean=self.meany,
            x_sigma=self.sigmax,
            y_sigma=self.sigmay,
            rho=self.rho,
            x_low=self.minx,
            x_high=self.maxx,
            y_low=self.miny,
            y_high=self.maxy,
        )


class SymmetricBinormal(Law):
    """The same as binormal, with one mean, spread and range for both x and y."""

    word = "binormalsymm"

    mean: Annotated[float, Parameter("Mean.")] = 0
    sigma: Annotated[float, Parameter("Standard deviation.", within=NOT_NEGATIVE)] = 1
    rho: Correlation = 0
    min: Annotated[float, Parameter("Lowest value.", within=UNBOUNDED)] = -math.inf
    max: Annotated[float, Parameter("Highest value.", within=UNBOUNDED, not_below="min")] = math.inf

    def conflicts(self) -> Iterator[tuple[str, str]]:
        if _is_out_of_reach(self.resolve(LawFiles({}, []))):
            yield "mean", _OUTSIDE

    def resolve(self, files: LawFiles) -> Distribution2D:
        return Distribution2D(
            Distribution2DKind.BINORMAL,
            x_mean=self.mean,
            y_mean=self.mean,
            x_sigma=self.sigma,
            y_sigma=self.sigma,
            rho=self.rho,
            x_low=self.min,
            x_high=self.max,
            y_low=self.min,
            y_high=self.max,
        )


class DensityMap(Law):
    """The cells of a map, each in proportion to its value, and uniform within the cell."""

    word = "discrete"

    densfile: Annotated[
        str,
        Parameter(
            "The map: a table, a TIFF file or an ASCII grid. Negative cells count as 0.",
            input_file=True,
        ),
    ]
    maskfile: Annotated[
        str,
        Parameter(
            "A second map, or empty. Cells where it is not positive count as 0.", input_file=True
        ),
    ] = ""
    xoffset: Annotated[float, Parameter("Lowest x of the map.")] = 0
    yoffset: Annotated[float, Parameter("Lowest y of the map.")] = 0
    width: Annotated[float, Parameter("Extent of the map in x.", within=POSITIVE)] = 1
    height: Annotated[float, Parameter("Extent of the map in y.", within=POSITIVE)] = 1
    flipy: Annotated[bool, Parameter("Whether the file's first row has the highest y.")] = True
    floor: Annotated[bool, Parameter("Whether a draw is the low corner of its cell.")] = False

    def conflicts(self) -> Iterator[tuple[str, str]]:
        for name, low in (("width", self.xoffset), ("height", self.yoffset)):
            if not low < low + getattr(self, name) < math.inf:
                yield name, f"is out of proportion to the offset, {low:g}"

    def resolve(self, files: LawFiles) -> Distribution2D:
        density = np.maximum(self._read(files.sources["densfile"], files.warnings), 0)
        rows, columns = density.shape
        if "maskfile" in files.sources:
            mask = self._read(files.sources["maskfile"], files.warnings)
            if mask.shape != density.shape:
                raise files.sources["maskfile"].error(
                    f"has {mask.shape[0]} rows and {mask.shape[1]} columns, "
                    f"but the map has {rows} and {columns}"
                )
            density[mask <= 0] = 0
        with np.errstate(over="ignore"):
            cumulative = np.cumsum((density[::-1] if self.flipy else density).T)
        if cumulative[-1] == 0:
            within = " within the mask" if "maskfile" in files.sources else ""
            raise files.sources["densfile"].error(f"has no positive cell{within}")
        if cumulative[-1] == math.inf:
            raise files.sources["densfile"].error(
                "has infinite cells, or cells too large to add up"
            )
        return Distribution2D(
            Distribution2DKind.DISCRETE,
            x_low=self.xoffset,
            x_high=self.xoffset + self.width,
            y_low=self.yoffset,
            y_high=self.yoffset + self.height,
            floor=self.floor,
            columns=columns,
            rows=rows,
            cumulative=cumulative,
        )

    def _read(self, source: Source, warnings: list[Problem]) -> npt.NDArray[np.float64]:
        cells, extent = read_map(source, warnings)
        if extent is None:
            return cells
        slack = min(extent.width / cells.shape[1], extent.height / len(cells)) / 10
        keys = extent._asdict()
        if any(abs(getattr(self, name) - value) > slack for name, value in keys.items()):
            listing = ", ".join(f"{name} = {value:.10g}" for name, value in keys.items())
            message = (
                f"its rows are read as the points of a map of {len(cells)} rows and "
                f"{cells.shape[1]} columns; to put that at its own coordinates, set {listing}"
            )
            warnings.append(Problem(message, source.name))
        # The coordinates say which way is up.
        return cells if self.flipy else cells[::-1]


LAWS_2D: tuple[type[Law], ...] = (FixedPoint, UniformBox, Binormal, SymmetricBinormal, DensityMap)


def _is_out_of_reach(law: Distribution2D) -> bool:
    """Say whether drawing again until a point is in the box would all but hang."""
    x_share = share_between(law.x_mean, law.x_sigma, law.x_low, law.x_high)
    y_share = share_between(law.y_mean, law.y_sigma, law.y_low, law.y_high)
    if x_share + y_share - 1 >= _SMALLEST_KEPT_SHARE:
        return False
    if min(x_share, y_share) < _SMALLEST_KEPT_SHARE:
        return True
    # Add up thin strips of x, in standard units. Neither sigma is 0 here.
    low, high = ((end - law.x_mean) / law.x_sigma for end in (law.x_low, law.x_high))
    edges = np.linspace(max(low, -8), min(high, 8), 1001).tolist()
    spread = law.y_sigma * math.sqrt(1 - law.rho**2)
    share = 0.0
    for left, right in pairwise(edges):
        centre = law.y_mean + law.rho * law.y_sigma * (left + right) / 2
        share += normal_mass(left, right) * share_between(centre, spread, law.y_low, law.y_high)
    return share < _SMALLEST_KEPT_SHARE
