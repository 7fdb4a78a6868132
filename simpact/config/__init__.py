"""Text or dicts in; validated, frozen parameters out."""

from simpact.config.catalogue import KeyInfo, catalogue
from simpact.config.loading import load
from simpact.config.model import Config, Logs, extensions_in
from simpact.config.scenario import Intervention, Scenario
from simpact.parameters.declaration import Section
from simpact.parameters.distributions import (
    Distribution,
    Distribution2D,
    Distribution2DKind,
    DistributionKind,
)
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
    OnNegative,
    Survival,
    ViralLoad,
    ViralLoadModel,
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
from simpact.parameters.sections.transmission import (
    HivTransmission,
    Seeding,
    SeedingGender,
    SeedingType,
)
from simpact.parameters.shares import UNSET
from simpact.processes.circumcision import Circumcision
from simpact.processes.condom import Condom
from simpact.processes.hsv2 import Hsv2Transmission
from simpact.processes.mother_to_child import MotherToChild
from simpact.processes.prep import Prep, RiskMatch
from simpact.processes.relocation import Relocation

__all__ = [
    "UNSET",
    "AgeGapHazard",
    "AgeGapMsmHazard",
    "AgeGapRefYearHazard",
    "AgeGapRefYearMsmHazard",
    "AidsStage",
    "Birth",
    "Casual",
    "Cd4",
    "CheckStop",
    "ChronicStage",
    "Circumcision",
    "Conception",
    "Condom",
    "Config",
    "Corrections",
    "Debut",
    "Diagnosis",
    "Dissolution",
    "DissolutionMsm",
    "Distribution",
    "Distribution2D",
    "Distribution2DKind",
    "DistributionKind",
    "Dropout",
    "Geography",
    "HivTransmission",
    "Hsv2Transmission",
    "Intervention",
    "KeyInfo",
    "Logs",
    "Monitoring",
    "Mortality",
    "MotherToChild",
    "OnNegative",
    "PeriodicLogging",
    "Population",
    "Prep",
    "Relocation",
    "RiskMatch",
    "Scenario",
    "Section",
    "Seeding",
    "SeedingGender",
    "SeedingType",
    "SimpleHazard",
    "SimpleMsmHazard",
    "Survival",
    "SyncPopulation",
    "SyncReferenceYear",
    "TickOutputs",
    "Traits",
    "ViralLoad",
    "ViralLoadModel",
    "catalogue",
    "extensions_in",
    "load",
]
