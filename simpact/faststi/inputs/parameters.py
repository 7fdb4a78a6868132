"""The keys of an .ini file. Reading, `faststi -p` and the reference page follow from these."""

import datetime
import math
from dataclasses import dataclass
from typing import Annotated, Any

from simpact.faststi.fields import LAST_TICK
from simpact.faststi.limits import MOST_AGENTS, MOST_SIMULATIONS, OLDEST_AT_ENTRY
from simpact.faststi.units import DAY, YEAR
from simpact.parameters.declaration import (
    FRACTION,
    NOT_NEGATIVE,
    POSITIVE,
    UNBOUNDED,
    Parameter,
    Section,
)

MINUTES = "minutes"
#: Stands for no event, and for no dataset.
NO_OP = "_no_op"
MATCH_DISTANCES = ("faststi", "orientation")
KEY_ALIASES = {"dataset_rel": "dataset_rel_period", "dataset_single": "dataset_single_period"}
OUTPUT_KEYS = ("results_file", "agents_output_file", "partnerships_file")
NO_EFFECT = "Accepted, and has no effect, as in FastSTI."

_AN_AGE = f"[0, {OLDEST_AT_ENTRY * YEAR}]"
_LONGEST = 2**31 - 1


class Events(tuple[str, ...]):
    """The names in a list of events."""

    __slots__ = ()


@dataclass(frozen=True)
class ValueColumns:
    """Marks a dataset: the value columns that it needs, and which of them are probabilities."""

    needed: int = 1
    probabilities: slice | None = None
    are_periods: bool = False


_CHANCE = ValueColumns(probabilities=slice(0, 1))
_CUMULATIVE = ValueColumns(probabilities=slice(None))
_WEIBULL = ValueColumns(2, are_periods=True)
_STAGES = ValueColumns(6, probabilities=slice(0, 6, 2))


def _fixed(meaning: str, **options: Any) -> Parameter:
    return Parameter(meaning, start_only=True, **options)


def _dataset(meaning: str) -> Parameter:
    return Parameter(meaning, input_file=True)


def _output(contents: str) -> Parameter:
    return _fixed(f"The file for {contents}. Empty or `stdout` is standard output.")


def _chance(meaning: str) -> Parameter:
    return Parameter(meaning, within=FRACTION)


def _switch(meaning: str, *, start_only: bool = False) -> Parameter:
    return Parameter(meaning, words=("1", "0"), start_only=start_only)


class GroupSettings(Section):
    """The values in force in one group of simulations."""

    num_simulations: Annotated[
        int, _fixed("How many simulations the group has.", within=f"[1, {MOST_SIMULATIONS}]")
    ] = 1
    time_step: Annotated[
        int, _fixed("The length of a tick.", unit=MINUTES, within=f"[1, {_LONGEST}]")
    ] = DAY
    simulation_period: Annotated[
        int,
        _fixed(
            "The simulation has as many whole ticks as fit in this period.",
            unit=MINUTES,
            within=f"[0, {_LONGEST}]",
        ),
    ] = 10 * YEAR
    age_input_time_step: Annotated[
        int, _fixed("The unit of `age` in an agent file.", unit=MINUTES, within=f"[1, {_LONGEST}]")
    ] = YEAR
    stabilization_steps: Annotated[
        int, _fixed("How often `stabilization_events` runs.", within=f"[0, {LAST_TICK}]")
    ] = 0
    threads: Annotated[
        int, _fixed("How many simulations run at once. 0 is one for each core.", within="[0, 4096]")
    ] = 0
    start_date: Annotated[datetime.date, _fixed("The date of tick 0: year; month; day.")] = (
        datetime.date(2018, 1, 1)
    )
    num_agents: Annotated[
        int, Parameter("How many agents `_generate_agents` adds.", within=f"[0, {MOST_AGENTS}]")
    ] = 20_000
    match_k: Annotated[
        int,
        Parameter(
            "How many members of the pool an agent looks at for a partner. 1 is random matching.",
            within=NOT_NEGATIVE,
        ),
    ] = 100
    max_match_distance: Annotated[
        float,
        Parameter(
            "Two agents match only if their distance is below this. A year of age is 525949.",
            within=UNBOUNDED,
        ),
    ] = math.inf
    match_distance: Annotated[
        str,
        Parameter(
            "`faststi` matches by age and all but ignores preferred sex. `orientation` matches by "
            "age among those who prefer each other's sex. A plugin can add choices.",
            own=True,
        ),
    ] = "faststi"
    age_min: Annotated[
        int,
        Parameter(
            "The lowest age of a generated agent, and the age of one who is born.",
            unit=MINUTES,
            within=_AN_AGE,
        ),
    ] = 15 * YEAR
    age_max: Annotated[
        int, Parameter("The highest age of a generated agent.", unit=MINUTES, within=_AN_AGE)
    ] = 50 * YEAR
    age_alpha: Annotated[
        float, Parameter("The first shape of the beta law of generated ages.", within=POSITIVE)
    ] = 0.3
    age_beta: Annotated[
        float, Parameter("The second shape of the beta law of generated ages.", within=POSITIVE)
    ] = 1.0

    before_events: Annotated[Events, _fixed("The events that run once, first.")] = Events()
    stabilization_events: Annotated[
        Events, _fixed("The events that run next, repeatedly, with the tick held at 0.")
    ] = Events()
    during_events: Annotated[Events, Parameter("The events that run at every tick.")] = Events()
    after_events: Annotated[Events, Parameter("The events that run once, last.")] = Events()

    agents_input_file: Annotated[
        str, _fixed("The file for `_read_agents`. Empty or `stdin` is standard input.")
    ] = "agents_in.csv"
    mutual_csv_partners: Annotated[
        bool,
        _switch("Whether an agent file may give only one side of a partnership.", start_only=True),
    ] = True
    report_frequency: Annotated[
        int,
        Parameter(
            "The ticks between reports, and between lists of agents, in `during_events`.",
            within="[1, inf)",
        ),
    ] = 1
    results_file: Annotated[str, _output("reports")] = ""
    agents_output_file: Annotated[str, _output("agents")] = ""
    partnerships_file: Annotated[str, _output("matches, breakups and infections")] = ""
    record_matches: Annotated[bool, _switch("Whether to write every match.")] = False
    record_breakups: Annotated[bool, _switch("Whether to write every breakup.")] = False
    record_infections: Annotated[bool, _switch("Whether to write every infection.")] = False
    csv_delimiter: Annotated[
        str, _fixed("The character between the cells of output files; `tab` for a tab.")
    ] = ";"
    initial_infect_stage: Annotated[
        int, Parameter("The value of `infected` that `_infect` gives.", within="[0, 255]")
    ] = 2
    treatment_infect_stage: Annotated[int, Parameter(NO_EFFECT)] = 1

    dataset_mortality: Annotated[str, _dataset("The probability of dying."), _CHANCE] = NO_OP
    dataset_single_period: Annotated[
        str, _dataset("The Weibull scale, in ticks, and shape of a single spell."), _WEIBULL
    ] = NO_OP
    dataset_rel_period: Annotated[
        str, _dataset("The Weibull scale, in ticks, and shape of a relationship."), _WEIBULL
    ] = NO_OP
    dataset_infect_stage: Annotated[
        str,
        _dataset("A probability and an increment for each of infected, treated and resistant."),
        _STAGES,
    ] = NO_OP
    dataset_infect: Annotated[
        str, _dataset("The probability that a partner passes on the infection."), _CHANCE
    ] = NO_OP
    dataset_gen_sex: Annotated[
        str, _dataset("The probability that a generated agent is male."), _CHANCE
    ] = NO_OP
    dataset_gen_sex_preferred: Annotated[
        str, _dataset("The probability that a generated agent prefers men."), _CHANCE
    ] = NO_OP
    dataset_gen_infect: Annotated[
        str, _dataset("Cumulative probabilities of stages 1, 2, ... at generation."), _CUMULATIVE
    ] = NO_OP
    dataset_gen_treated: Annotated[
        str,
        _dataset("Cumulative probabilities of regimens 1, 2, ... for those generated infected."),
        _CUMULATIVE,
    ] = NO_OP
    dataset_gen_resistant: Annotated[
        str, _dataset("The probability of resistance for those generated on treatment."), _CHANCE
    ] = NO_OP
    dataset_gen_mating: Annotated[
        str, _dataset("The probability that `_initial_mating` picks a single agent."), _CHANCE
    ] = NO_OP
    dataset_birth_infect: Annotated[
        str, _dataset("As `dataset_gen_infect`, for `_birth`."), _CUMULATIVE
    ] = NO_OP
    dataset_birth_treated: Annotated[
        str, _dataset("As `dataset_gen_treated`, for `_birth`."), _CUMULATIVE
    ] = NO_OP
    dataset_birth_resistant: Annotated[
        str, _dataset("As `dataset_gen_resistant`, for `_birth`."), _CHANCE
    ] = NO_OP
    dataset_coinfect: Annotated[str, _dataset("The probability of coinfection."), _CHANCE] = NO_OP

    birth_event_every_n: Annotated[
        int, Parameter("`_birth` acts at the ticks that this divides.", within="[1, inf)")
    ] = 73
    birth_rate: Annotated[
        float,
        Parameter("The mean births for each living agent when `_birth` acts.", within=NOT_NEGATIVE),
    ] = 0.003968379
    prob_birth_male: Annotated[float, _chance("The share of men among those born.")] = 0.5
    prob_birth_msw: Annotated[float, _chance("The share of men born who prefer women.")] = 0.95
    prob_birth_wsm: Annotated[float, _chance("The share of women born who prefer men.")] = 0.95

    prob_gen_male: Annotated[float, Parameter(NO_EFFECT)] = 0.5
    prob_gen_msw: Annotated[float, Parameter(NO_EFFECT)] = 0.95
    prob_gen_wsm: Annotated[float, Parameter(NO_EFFECT)] = 0.95
    prob_birth_infected_msm: Annotated[float, Parameter(NO_EFFECT)] = 0.001
    prob_birth_infected_msw: Annotated[float, Parameter(NO_EFFECT)] = 0.0001
    prob_birth_infected_wsm: Annotated[float, Parameter(NO_EFFECT)] = 0.0005
    prob_birth_infected_wsw: Annotated[float, Parameter(NO_EFFECT)] = 0.0001
    event_test_freq: Annotated[int, Parameter(NO_EFFECT)] = 100
    example_1: Annotated[str, Parameter(NO_EFFECT, key="EXAMPLE_1")] = "0"
    example_2: Annotated[str, Parameter(NO_EFFECT, key="EXAMPLE_2")] = "String field"

    @property
    def ticks(self) -> int:
        return self.simulation_period // self.time_step


@dataclass(frozen=True)
class Declaration:
    """A key, built in or from a plugin. `values` is set if it names a dataset."""

    name: str
    kind: Any
    default: Any
    parameter: Parameter
    values: ValueColumns | None = None


DECLARATIONS = {
    name: Declaration(name, info.annotation, info.default, *info.metadata)
    for name, info in GroupSettings.model_fields.items()
}


def normal_key(key: str) -> str:
    """The name under which a key is declared, however it was spelt."""
    key = key.strip().lower()
    return KEY_ALIASES.get(key, key)
