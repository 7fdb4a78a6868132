"""Text or dicts in; validated, frozen parameters out."""

from simpact.config.catalogue import KeyInfo, catalogue
from simpact.config.loading import load
from simpact.config.model import Config, extensions_in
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
    Relocation,
    Traits,
)
from simpact.parameters.sections.prevention import (
    UNSET,
    Circumcision,
    Condom,
    MotherToChild,
    Prep,
    RiskMatch,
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
    Logs,
    PeriodicLogging,
    SyncPopulation,
    SyncReferenceYear,
)
from simpact.parameters.sections.ticks import TickOutputs
from simpact.parameters.sections.transmission import (
    HivTransmission,
    Hsv2Transmission,
    Seeding,
    SeedingGender,
    SeedingType,
)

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
