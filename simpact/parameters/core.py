"""The parameters of the core model: all but those of the processes and of the logs' names."""

from typing import Annotated

from simpact.parameters.declaration import Instance, Section, Variants
from simpact.parameters.effects import CASUAL, MSM, WOMEN_WITH_WOMEN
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
    Traits,
)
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
    PeriodicLogging,
    SyncPopulation,
    SyncReferenceYear,
)
from simpact.parameters.sections.ticks import TickOutputs
from simpact.parameters.sections.transmission import HivTransmission, Seeding

RECURRING = ("periodic_logging", "sync_population", "sync_reference_year", "checkstop")
"""The sections of the events that recur at an `interval`."""

_MEN = {"sex": "man", "people": "men", "same_sex": "msm", "remark": ""}
_WOMEN = {"sex": "woman", "people": "women", "same_sex": "wsw", "remark": " It has no effect."}
_SAME_SEX = ("same_sex_eagerness", "same_sex_age_gap")
#: A casual relationship lasts about three months.
_BRIEF = {"alpha_0": 1.4}


class CoreConfig(Section):
    """What every kernel can read, as `state.params`."""

    population: Population
    debut: Debut
    mortality: Mortality
    man_traits: Annotated[Traits, Instance(_MEN, field_needs=dict.fromkeys(_SAME_SEX, MSM))]
    woman_traits: Annotated[
        Traits, Instance(_WOMEN, field_needs=dict.fromkeys(_SAME_SEX, WOMEN_WITH_WOMEN))
    ]
    geography: Geography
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
            needs=(MSM,),
        ),
    ]
    dissolution: Dissolution
    dissolution_msm: Annotated[DissolutionMsm, Instance(needs=(MSM,))]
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
    casual: Annotated[Casual, Instance(own=True, needs=(CASUAL,))]
    casual_formation: Annotated[
        SimpleHazard | AgeGapHazard | AgeGapRefYearHazard,
        Variants(
            "The hazard with which a man and a woman form a casual relationship.",
            key="casual.formation.hazard",
            default="agegap",
            own=True,
            needs=(CASUAL,),
        ),
    ]
    casual_formation_msm: Annotated[
        SimpleMsmHazard | AgeGapMsmHazard | AgeGapRefYearMsmHazard,
        Variants(
            "The hazard with which two men form a casual relationship.",
            key="casual.formationmsm.hazard",
            default="agegap",
            own=True,
            needs=(CASUAL, MSM),
        ),
    ]
    casual_dissolution: Annotated[
        Dissolution,
        Instance(defaults=_BRIEF, prefix="casual.dissolution", own=True, needs=(CASUAL,)),
    ]
    casual_dissolution_msm: Annotated[
        DissolutionMsm,
        Instance(defaults=_BRIEF, prefix="casual.dissolutionmsm", own=True, needs=(CASUAL, MSM)),
    ]
    periodic_logging: PeriodicLogging
    sync_population: SyncPopulation
    sync_reference_year: SyncReferenceYear
    checkstop: CheckStop
    tick_outputs: TickOutputs
    corrections: Corrections
