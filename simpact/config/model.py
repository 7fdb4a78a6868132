"""The parameters of the whole model."""

from collections.abc import Iterable
from typing import Annotated

from simpact.parameters.declaration import Instance, Section, Variants
from simpact.parameters.sections.care import Diagnosis, Dropout, Monitoring
from simpact.parameters.sections.formation import (
    AgeGapHazard,
    AgeGapMsmHazard,
    AgeGapRefYearHazard,
    AgeGapRefYearMsmHazard,
    SimpleHazard,
    SimpleMsmHazard,
)
from simpact.parameters.sections.people import (
    Debut,
    Geography,
    Mortality,
    Population,
    Relocation,
    Traits,
)
from simpact.parameters.sections.prevention import Circumcision, Condom, MotherToChild, Prep
from simpact.parameters.sections.progression import (
    AidsStage,
    Cd4,
    ChronicStage,
    Survival,
    ViralLoad,
)
from simpact.parameters.sections.relationships import (
    Birth,
    Casual,
    Conception,
    Dissolution,
    DissolutionMsm,
)
from simpact.parameters.sections.run import (
    CheckStop,
    Corrections,
    Logs,
    PeriodicLogging,
    SyncPopulation,
    SyncReferenceYear,
)
from simpact.parameters.sections.ticks import TickOutputs
from simpact.parameters.sections.transmission import HivTransmission, Hsv2Transmission, Seeding

RECURRING = ("periodic_logging", "sync_population", "sync_reference_year", "checkstop")
"""The sections of the events that recur at an `interval`."""

EXTENSIONS = ("prep", "condom", "circumcision", "mother_to_child", "casual")
"""The sections of the processes that Simpact Cyan lacks. Each can be `enabled`."""

_MEN = {"sex": "man", "people": "men", "same_sex": "msm", "remark": ""}
_WOMEN = {"sex": "woman", "people": "women", "same_sex": "wsw", "remark": " It has no effect."}
#: A casual relationship lasts about three months.
_BRIEF = {"alpha_0": 1.4}


class Config(Section):
    """The value of every parameter at one time. `simpact.config.load` makes one."""

    population: Population
    debut: Debut
    mortality: Mortality
    man_traits: Annotated[Traits, Instance(_MEN)]
    woman_traits: Annotated[Traits, Instance(_WOMEN)]
    geography: Geography
    relocation: Relocation
    formation: Annotated[
        SimpleHazard | AgeGapHazard | AgeGapRefYearHazard,
        Variants(
            "The hazard with which a man and a woman form a relationship.",
            key="formation.hazard",
            default="agegap",
        ),
    ]
    formation_msm: Annotated[
        SimpleMsmHazard | AgeGapMsmHazard | AgeGapRefYearMsmHazard,
        Variants(
            "The hazard with which two men form a relationship.",
            key="formationmsm.hazard",
            default="agegap",
        ),
    ]
    dissolution: Dissolution
    dissolution_msm: DissolutionMsm
    conception: Conception
    birth: Birth
    hiv_seeding: Annotated[Seeding, Instance({"seed": "hivseed", "infection": "HIV"})]
    hiv_transmission: HivTransmission
    viral_load: ViralLoad
    survival: Survival
    cd4: Cd4
    chronic_stage: ChronicStage
    aids_stage: AidsStage
    diagnosis: Diagnosis
    monitoring: Monitoring
    dropout: Dropout
    hsv2_seeding: Annotated[
        Seeding, Instance({"seed": "hsv2seed", "infection": "HSV2"}, defaults={"time": -1})
    ]
    hsv2_transmission: Hsv2Transmission
    prep: Annotated[Prep, Instance(own=True)]
    condom: Annotated[Condom, Instance(own=True)]
    circumcision: Annotated[Circumcision, Instance(own=True)]
    mother_to_child: Annotated[MotherToChild, Instance(own=True)]
    casual: Annotated[Casual, Instance(own=True)]
    casual_formation: Annotated[
        SimpleHazard | AgeGapHazard | AgeGapRefYearHazard,
        Variants(
            "The hazard with which a man and a woman form a casual relationship.",
            key="casual.formation.hazard",
            default="agegap",
            own=True,
        ),
    ]
    casual_formation_msm: Annotated[
        SimpleMsmHazard | AgeGapMsmHazard | AgeGapRefYearMsmHazard,
        Variants(
            "The hazard with which two men form a casual relationship.",
            key="casual.formationmsm.hazard",
            default="agegap",
            own=True,
        ),
    ]
    casual_dissolution: Annotated[
        Dissolution, Instance(defaults=_BRIEF, prefix="casual.dissolution", own=True)
    ]
    casual_dissolution_msm: Annotated[
        DissolutionMsm, Instance(defaults=_BRIEF, prefix="casual.dissolutionmsm", own=True)
    ]
    periodic_logging: PeriodicLogging
    sync_population: SyncPopulation
    sync_reference_year: SyncReferenceYear
    checkstop: CheckStop
    logs: Logs
    tick_outputs: TickOutputs
    corrections: Corrections


def extensions_in(configs: Iterable[Config]) -> set[str]:
    """Return those of `EXTENSIONS` that any of these configs enables."""
    return {name for config in configs for name in EXTENSIONS if getattr(config, name).enabled}
