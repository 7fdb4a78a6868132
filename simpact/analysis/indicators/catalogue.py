"""The table of all indicators, by name. Importing it imports neither pandas nor matplotlib."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import Any

from simpact.analysis import query
from simpact.analysis.estimate import Estimate
from simpact.analysis.faststi import Reports
from simpact.analysis.history import History
from simpact.analysis.indicators import age_mixing, care, epidemic, partnerships
from simpact.analysis.query import ADULTS, SURVEYED, Ages, Group, Sex
from simpact.errors import ConfigError, MissingOutputError, Problem

#: What a run of either model has recorded.
Record = History | Reports


class Unit(Enum):
    SHARE = "share"
    PER_PERSON_YEAR = "per person-year"
    PER_YEAR = "per year"
    PEOPLE = "people"
    PARTNERS = "partners"
    YEARS = "years"
    RATIO = "years per year"


@dataclass(frozen=True)
class Indicator:
    """`compute` takes a history, a `time` or a `window`, a group, and then its own options."""

    compute: Callable[..., Estimate]
    label: str
    unit: Unit
    default_ages: Ages = ADULTS
    #: Those that it means something for. The default is None if that is one, or else the first.
    sexes: tuple[Sex, ...] = query.SEXES

    @cached_property
    def _parameters(self) -> list[str]:
        return list(inspect.signature(self.compute).parameters)

    @property
    def takes_window(self) -> bool:
        return self._parameters[1] == "window"

    @property
    def options(self) -> list[str]:
        """The names of its arguments beyond `ages` and `sex`."""
        return self._parameters[3:]

    def usual_rows(self, record: Record) -> tuple[Ages, tuple[Sex, ...]]:
        """The ages and the sexes that a table has by default."""
        if isinstance(record, Reports):
            return None, (None,)
        return self.default_ages, self.sexes

    def parse(self, arguments: Mapping[str, Any]) -> tuple[Group, dict[str, Any]]:
        """Split keyword arguments into the group and the options."""
        options = dict(arguments)
        ages = options.pop("ages", self.default_ages)
        sex = options.pop("sex", None if None in self.sexes else self.sexes[0])
        if unknown := options.keys() - self.options:
            message = f"this indicator takes only {', '.join(['ages', 'sex', *self.options])}"
            raise ConfigError(Problem(message, key=name) for name in sorted(unknown))
        return query.group_of(ages, sex), options


def _of_age_mixing(field: str, label: str, unit: Unit = Unit.YEARS) -> Indicator:
    return Indicator(age_mixing.measure(field), label, unit, SURVEYED, ("men", "women"))


INDICATORS = {
    "population": Indicator(epidemic.population, "Population", Unit.PEOPLE, None),
    "growth": Indicator(epidemic.growth, "Population growth", Unit.PER_YEAR, None),
    "living_with_hiv": Indicator(epidemic.living_with_hiv, "Living with HIV", Unit.PEOPLE, None),
    "infections": Indicator(epidemic.infections, "New HIV infections", Unit.PEOPLE, None),
    "deaths": Indicator(epidemic.deaths, "Deaths", Unit.PEOPLE, None),
    "prevalence": Indicator(epidemic.prevalence, "HIV prevalence", Unit.SHARE),
    "incidence": Indicator(epidemic.incidence, "HIV incidence", Unit.PER_PERSON_YEAR),
    "hsv2_prevalence": Indicator(epidemic.hsv2_prevalence, "HSV2 prevalence", Unit.SHARE),
    "mortality": Indicator(epidemic.mortality, "Mortality", Unit.PER_PERSON_YEAR),
    "diagnosed": Indicator(care.diagnosed, "Diagnosed", Unit.SHARE),
    "art_coverage": Indicator(care.art_coverage, "On ART", Unit.SHARE),
    "viral_suppression": Indicator(care.viral_suppression, "Virally suppressed", Unit.SHARE),
    "prep_coverage": Indicator(care.prep_coverage, "On PrEP", Unit.SHARE),
    "circumcision_coverage": Indicator(
        care.circumcision_coverage, "Circumcised", Unit.SHARE, sexes=("men",)
    ),
    "mean_degree": Indicator(partnerships.mean_degree, "Mean degree", Unit.PARTNERS),
    "concurrency": Indicator(partnerships.concurrency, "Concurrency", Unit.SHARE),
    "relationship_duration": Indicator(
        partnerships.relationship_duration, "Median relationship duration", Unit.YEARS
    ),
    "aad": _of_age_mixing("aad", "Average age difference"),
    "sdad": _of_age_mixing("sdad", "SD of the age difference"),
    "age_slope": _of_age_mixing("slope", "Slope of the partner's age", Unit.RATIO),
    "age_intercept": _of_age_mixing("intercept", "Partner's age at 15"),
    "bsd": _of_age_mixing("bsd", "Between-person SD of the partner's age"),
    "wsd": _of_age_mixing("wsd", "Within-person SD of the partner's age"),
}


def continuous(record: Record) -> History:
    if not isinstance(record, History):
        raise MissingOutputError("this needs a run of the continuous-time model, not FastSTI's")
    return record


def find(name: str) -> Indicator:
    query.one_of("indicator", name, INDICATORS)
    return INDICATORS[name]


def evaluate(record: Record, name: str, when: Any, **arguments: Any) -> Estimate:
    indicator = find(name)
    group, options = indicator.parse(arguments)
    when = record.window(when) if indicator.takes_window else record.moment(when)
    if isinstance(record, Reports):
        return record.estimate(name, when, group, options)
    return indicator.compute(record, when, group, **options)
