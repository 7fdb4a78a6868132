"""The course of an untreated HIV infection."""

import math
from collections.abc import Iterator
from enum import IntEnum
from typing import Annotated

from simpact.parameters.declaration import (
    NOT_NEGATIVE,
    NOT_NEGATIVE_OR_INFINITE,
    POSITIVE,
    Parameter,
    Section,
)
from simpact.parameters.distributions import Distribution, Distribution2D, Distribution2DKind
from simpact.parameters.effects import LATER_INFECTIONS, LATER_PROGNOSES, NEWBORNS


class ViralLoadModel(IntEnum):
    """How set-point viral loads are drawn and inherited."""

    LOGWEIBULLWITHNOISE = 0
    LOGDIST2D = 1


class OnNegative(IntEnum):
    """What replaces an inherited viral load that noise has made negative."""

    LOGWEIBULL = 0
    NOISEAGAIN = 1


_WEIBULL = ("model", "logweibullwithnoise")
_JOINT = ("model", "logdist2d")
_LOG_LOAD = "log10(copies/ml)"


class ViralLoad(Section):
    """The set-point viral load, and how each stage raises it."""

    prefix = "person.vsp"

    acute_factor: Annotated[
        float,
        Parameter(
            "Factor on the transmission hazard in the acute stage.",
            within=NOT_NEGATIVE_OR_INFINITE,
            name="toacute.x",
        ),
    ] = 10
    aids_factor: Annotated[
        float,
        Parameter(
            "Factor on the transmission hazard in the AIDS stage.",
            within=NOT_NEGATIVE_OR_INFINITE,
            name="toaids.x",
        ),
    ] = 7
    final_factor: Annotated[
        float,
        Parameter(
            "The same for the final AIDS stage. Nobody transmits then, so it shows only in the "
            "viral load log.",
            within=NOT_NEGATIVE_OR_INFINITE,
            not_below="aids_factor",
            name="tofinalaids.x",
        ),
    ] = 12
    maxvalue: Annotated[
        float,
        Parameter(
            "Cap on the viral load outside the chronic stage. It limits the three factors too.",
            unit="copies/ml",
            within=NOT_NEGATIVE_OR_INFINITE,
        ),
    ] = 1e9
    model: Annotated[
        ViralLoadModel,
        Parameter(
            "How set points are drawn and inherited.", name="model.type", reach=LATER_INFECTIONS
        ),
    ] = ViralLoadModel.LOGDIST2D
    weibull_scale: Annotated[
        float,
        Parameter(
            "Scale of the Weibull distribution of a seed's log set point.",
            unit=_LOG_LOAD,
            within=NOT_NEGATIVE,
            name="model.logweibullwithnoise.weibullscale",
            reach=LATER_INFECTIONS,
            when=_WEIBULL,
        ),
    ] = 5.05
    weibull_shape: Annotated[
        float,
        Parameter(
            "Shape of the Weibull distribution of a seed's log set point.",
            within=POSITIVE,
            name="model.logweibullwithnoise.weibullshape",
            reach=LATER_INFECTIONS,
            when=_WEIBULL,
        ),
    ] = 7.2
    fracsigma: Annotated[
        float,
        Parameter(
            "Standard deviation of an inherited set point, as a share of the infector's.",
            within=NOT_NEGATIVE,
            name="model.logweibullwithnoise.fracsigma",
            reach=LATER_INFECTIONS,
            when=_WEIBULL,
        ),
    ] = 0.1
    on_negative: Annotated[
        OnNegative,
        Parameter(
            "Whether a set point that is not positive is redrawn as a seed's, or with new noise.",
            name="model.logweibullwithnoise.onnegative",
            reach=LATER_INFECTIONS,
            when=_WEIBULL,
        ),
    ] = OnNegative.LOGWEIBULL
    joint: Annotated[
        Distribution2D,
        Parameter(
            "Log set points of the infector (x) and the infected (y). Seeds draw from x.",
            unit=_LOG_LOAD,
            name="model.logdist2d",
            reach=LATER_INFECTIONS,
            when=_JOINT,
            law="binormalsymm",
            law_defaults={"min": 1, "max": 8, "mean": 4, "rho": 0.33, "sigma": 1},
        ),
    ]
    use_alternative_seed: Annotated[
        bool,
        Parameter(
            "Whether seeds have a distribution of their own.",
            name="model.logdist2d.usealternativeseeddist",
            reach=LATER_INFECTIONS,
            when=_JOINT,
        ),
    ] = False
    alternative_seed: Annotated[
        Distribution,
        Parameter(
            "Log set point of a seed.",
            unit=_LOG_LOAD,
            name="model.logdist2d.alternativeseed",
            reach=LATER_INFECTIONS,
            when=("use_alternative_seed", "yes"),
        ),
    ]

    def conflicts(self) -> Iterator[tuple[str, str]]:
        if self.joint.kind == Distribution2DKind.BINORMAL and self.joint.x_sigma == 0:
            yield "joint", "needs a positive sigma for x, or y given x is undefined"


class Survival(Section):
    """The time from HIV infection to AIDS death: C * V^k * 10^offset, at set point V."""

    prefix = "mortality.aids.survtime"

    scale: Annotated[
        float,
        Parameter(
            "Survival time at a set point of 1.",
            unit="years",
            within=NOT_NEGATIVE_OR_INFINITE,
            name="C",
            usual_max=math.inf,
            reach=LATER_PROGNOSES,
        ),
    ] = 1325
    exponent: Annotated[
        float, Parameter("Exponent of the set point.", name="k", reach=LATER_PROGNOSES)
    ] = -0.49
    log_offset: Annotated[
        Distribution,
        Parameter(
            "Personal offset to log10 of the survival time.",
            within="(-inf, inf]",
            key="person.survtime.logoffset",
            reach=NEWBORNS,
        ),
    ]

    def conflicts(self) -> Iterator[tuple[str, str]]:
        if self.scale == 0 and self.log_offset.location == math.inf:
            yield "scale", "cannot be 0 when the offset is infinite"


class Cd4(Section):
    """The CD4 count, which falls linearly from infection to AIDS death."""

    prefix = "person.cd4"

    start: Annotated[
        Distribution,
        Parameter(
            "CD4 count at infection.",
            unit="cells/mm3",
            law="uniform",
            law_defaults={"min": 700, "max": 1300},
            reach=LATER_INFECTIONS,
        ),
    ]
    end: Annotated[
        Distribution,
        Parameter(
            "CD4 count at AIDS death.",
            unit="cells/mm3",
            law="uniform",
            law_defaults={"min": 0, "max": 100},
            reach=LATER_INFECTIONS,
        ),
    ]


class ChronicStage(Section):
    """The end of the acute stage."""

    prefix = "chronicstage"

    acutestagetime: Annotated[
        float,
        Parameter(
            "Length of the acute stage. Up to a day is added at random.",
            unit="years",
            within=NOT_NEGATIVE_OR_INFINITE,
            usual_max=2,
            reach=LATER_INFECTIONS,
        ),
    ] = 0.25


class AidsStage(Section):
    """The two last stages of an HIV infection."""

    prefix = "aidsstage"

    start: Annotated[
        float,
        Parameter(
            "How long before AIDS death the AIDS stage starts.",
            unit="years",
            within=NOT_NEGATIVE_OR_INFINITE,
            not_below="final",
            usual_max=10,
        ),
    ] = 1.25
    final: Annotated[
        float,
        Parameter(
            "How long before AIDS death the final stage starts, in which a person takes no new "
            "partners and does not transmit HIV.",
            unit="years",
            within=NOT_NEGATIVE_OR_INFINITE,
            usual_max=5,
        ),
    ] = 0.5
