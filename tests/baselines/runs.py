"""The runs that have a baseline: every example, and each sampler on several models."""

from dataclasses import dataclass, field
from pathlib import Path

import simpact
from simpact.bundled import examples_folder
from tests.baselines import models
from tests.baselines.outputs import FOLDER, describe

SEED = 1
STORED = FOLDER / "of_runs"


@dataclass(frozen=True)
class Run:
    config: dict | Path
    sampler: str = ""
    options: dict = field(default_factory=dict)

    def outputs(self, folder):
        with models.forcing(self.sampler):
            return describe(simpact.run(self.config, folder, seed=SEED, **self.options))


def example(folder):
    (config,) = folder.glob("config.*")
    if config.suffix == ".ini":
        plugins = sorted(folder.glob("*.py"))
        return Run(config, options={"overrides": {"num_agents": 1500}, "plugins": plugins})
    return Run(config)


def switches(value, *processes):
    return {f"{process}.enabled": value for process in processes}


SIZE = models.population(120, 18)
BUSY = models.BUSY | SIZE
MODELS = {
    "distance": BUSY | models.AGE_GAP | models.MAP | models.PREP_BY_RATE | models.NEWBORNS_MOVE,
    "wide-eyecap": BUSY | models.REFERENCE_YEAR | models.WIDE_EYECAP | models.PREP_BY_COVERAGE,
    "narrow-eyecap": BUSY | models.SIMPLE | models.NARROW_EYECAP | models.PREP_BY_RATE,
    "beta": BUSY | models.AGE_GAP | models.BETA | models.WIDE_EYECAP | models.PREP_BY_RATE,
    "grid": BUSY | models.AGE_GAP | models.MAP | models.WIDE_EYECAP | models.PREP_BY_COVERAGE,
}
#: Each optional process is switched on, off, and on again. Relocation has to be on at the start.
SWITCHED = SIZE | models.EPIDEMIC | models.HSV2 | models.AGE_GAP | models.MAP
SWITCHED |= models.RELOCATION | models.PER_TICK_OUTPUTS
OPTIONAL = ("prep", "circumcision", "condom", "mtct", "casual", "relocation")
SWITCHES = [
    {"time": 2, **models.CONDOMS, **models.CASUAL},
    {"time": 3, **models.PREP_BY_RATE, **models.CIRCUMCISION, **models.MTCT},
    {"time": 5, "prep.coverage": 0.6, "circumcision.uptake.rates": "0.05,0.3,0.1", **models.BETA},
    {"time": 7, "prep.coverage": 0.3, "condom.use.diagnosed": 0.9, "relocation.hazard.a": -1},
    {"time": 8, "hsv2transmission.hazard.c": 1, **models.normal("person.hsv2.a", -0.5, 0.2)},
    {"time": 9, **switches("no", *OPTIONAL)},
    {"time": 12, **switches("yes", *OPTIONAL), **models.RELOCATION, "prep.coverage": -1},
    {"time": 14, "monitoring.cd4.threshold": 2000, **models.uniform("prep.adherence", 0.8, 1)},
]
#: From 4,096 picks a person on, the threshold of the hashes is fixed.
MANY_PICKS = models.population(5000, 0.5) | models.AGE_GAP | {"population.eyecap.fraction": 0.9}

RUNS = {
    **{
        f"example-{folder.name}": example(folder)
        for folder in sorted(examples_folder().iterdir())
        if folder.is_dir()
    },
    **{
        f"{sampler}-{name}": Run(settings, sampler)
        for sampler in models.SAMPLERS
        for name, settings in MODELS.items()
        if (sampler, name) != ("blocks", "grid")  # there, blocks gives way to rows
    },
    **{
        f"{sampler}-switched": Run(SWITCHED, sampler, {"intervention": SWITCHES})
        for sampler in models.SAMPLERS
    },
    "blocks-many-picks": Run(MANY_PICKS, "blocks"),
}
