"""A cap on the viral load that keeps a stage from having its factor on transmission."""

import math
from collections.abc import Iterator, Sequence

from simpact.config.doubts.settings import Setting
from simpact.config.model import Config
from simpact.config.schema import key_name
from simpact.errors import Problem
from simpact.parameters.findings import Period
from simpact.parameters.medians import median
from simpact.parameters.sections.progression import ViralLoad, ViralLoadModel

#: Cyan's defaults lose a little to the cap: the acute factor is 9.4 and not 10.
_SHARE_KEPT = 0.8
_DEFAULT_CAP = ViralLoad.model_fields["maxvalue"].default
_STAGES = {"acute_factor": "acute", "aids_factor": "AIDS"}


def binding(settings: Sequence[Setting], periods: Sequence[Period]) -> Iterator[Problem]:
    """Warn where it begins to bind. A cap that is set is meant, if it is above most set points."""
    cap = key_name("viral_load", "maxvalue")
    causes: dict[int, Setting] = {}
    for setting in settings:
        attribute, field = setting.declared.attribute, setting.declared.field
        is_weight = attribute == "hiv_transmission" and field in ("b", "c")
        if setting.key.name == cap:
            causes[setting.period] = setting
        elif is_weight or attribute == "viral_load":
            causes.setdefault(setting.period, setting)
    for index, cause in causes.items():
        config = periods[index].config
        is_meant = cause.key.name == cap or config.viral_load.maxvalue != _DEFAULT_CAP
        message = _effect(config, is_meant=is_meant)
        if message and not (index and _effect(periods[index - 1].config, is_meant=is_meant)):
            yield cause.entry.problem(cap, message)


def _effect(config: Config, *, is_meant: bool) -> str | None:
    """Say what the cap does to someone with the median set point, if that is much."""
    load, b, c = config.viral_load, config.hiv_transmission.b, config.hiv_transmission.c
    log_set_point = _median_log_set_point(load)
    log_cap = math.log10(load.maxvalue) if load.maxvalue else -math.inf
    if log_cap < log_set_point:
        return (
            f"{load.maxvalue:g} copies/ml is below most set points, so most people's viral load "
            "is lower in the acute and AIDS stages than in the chronic one"
        )
    if is_meant or not (-math.inf < b < 0 < c and log_set_point >= 0):
        return None
    most = math.exp(min(b * (10 ** (-c * log_cap) - 10 ** (-c * log_set_point)), 700))
    cuts = [
        f"the {stage} stage's factor from {factor:g} to {most:.2g}"
        for field, stage in _STAGES.items()
        if most < _SHARE_KEPT * (factor := getattr(load, field))
    ]
    if not cuts:
        return None
    return (
        f"most people's viral load reaches this cap ({load.maxvalue:g} copies/ml). At the median "
        f"set point, hivtransmission.param.b and c then cut {' and '.join(cuts)}. "
        "If that is meant, set this key"
    )


def _median_log_set_point(load: ViralLoad) -> float:
    if load.model == ViralLoadModel.LOGWEIBULLWITHNOISE:
        return float(load.weibull_scale * math.log(2) ** (1 / load.weibull_shape))
    return median(load.joint)
