"""Write the fixtures of the current format: python -m tests.simulation.make_checkpoints

Each is a checkpoint, the past that it holds, and the future that it leads to. A checkpoint that
exists is never written again, and neither is its past.
"""

import contextlib
import json
import shutil
import tempfile
import zipfile
from functools import partial
from operator import itemgetter
from pathlib import Path

import simpact
from simpact.faststi import Plugin
from tests.baselines import models, outputs
from tests.faststi.models import USUAL, Workshop
from tests.simulation import pasts
from tests.simulation.steered import AGE_MIXING, CASUAL, ON_A_MAP, SMALL

FOLDER = Path(__file__).parent / "checkpoints"
FUTURES = outputs.FOLDER / "of_checkpoints"


def count_living(sim):
    sim.notes["living"].append(len(sim.people.table()))


def trace(sim, person):
    sim.people.schedule(visit, sim.people.partners(person), a=0.0)


def visit(sim, person):
    sim.people.set("visited", person, sim.rng.random())
    sim.people.start_art(person)


CALLBACKS = [count_living, trace, visit]
PLUGIN = Plugin()
PLUGIN.field("luck", 0.0)
PLUGIN.state("calls", 0)


@PLUGIN.event
def gamble(sim):
    sim.agents.luck[sim.rng.integers(len(sim.agents))] += sim.state.calls
    sim.state.calls += 1


def continuous(settings=CASUAL | AGE_MIXING):
    """A run at year 5 that has used every feature, with an intervention still to come."""
    small = SMALL | {"population.nummen": 25, "population.numwomen": 25}
    later = [{"time": 8, "monitoring.cd4.threshold": 900}]
    sim = simpact.Simulation(small | settings, intervention=later, seed=1)
    sim.notes["living"] = []
    sim.people.add_attribute("visited", 0.0)
    sim.every(1, count_living)
    sim.on("diagnosis", trace)
    sim.advance(3)
    sim.update({"diagnosis.baseline": 0.5})
    sim.advance(5)
    return sim


def faststi(folder):
    keys = USUAL | {"num_agents": 60, "num_simulations": 1, "match_k@150 DAYS": 2}
    keys["during_events"] += "; gamble"
    keys["before_events"] += "; _write_agents_csv"
    sim = simpact.Simulation(Workshop(folder).write(keys), seed=1, plugins=[PLUGIN])
    sim.advance(0.1)
    sim.update({"birth_rate": 0.5})
    sim.advance(0.3)
    return sim


def faststi_epidemic(folder):
    """Two simulations at year 1.5 of 4, with infections and deaths before and after."""
    keys = USUAL | {"num_agents": 150, "num_simulations": 2, "simulation_period": "4 YEARS"}
    keys |= {"dataset_infect": "p\n0.01\n", "dataset_mortality": "p\n0.0002\n"}
    keys |= {"report_frequency": 180, "match_k@2 YEARS": 2}
    keys["during_events"] += "; gamble"
    sim = simpact.Simulation(Workshop(folder).write(keys), seed=1, plugins=[PLUGIN])
    sim.advance(1.5)
    return sim


def busy(sampler, *parts, later=()):
    """A run at year 6.3 of 18, between two interventions, in which every process is at work."""
    settings = models.population(45, 18) | {"conception.alpha_base": -0.8}
    for part in parts:
        settings = part | settings
    steps = [{"time": 4, "condom.use": 0.3}, {"time": 11, "diagnosis.baseline": 0}, *later]
    with models.forcing(sampler):
        sim = simpact.Simulation(
            settings, intervention=sorted(steps, key=itemgetter("time")), seed=1
        )
        sim.advance(6.3)
    return sim


BY_RATE = models.BUSY | models.PREP_BY_RATE
BY_COVERAGE = models.BUSY | models.PREP_BY_COVERAGE
ON_THE_GRID = models.MAP | models.WIDE_EYECAP | models.NEWBORNS_MOVE
UNPROTECTED = {key: value for key, value in models.BUSY.items() if key not in models.CIRCUMCISION}
ROLLOUT = {"time": 8, **models.PREP_BY_COVERAGE, **models.CIRCUMCISION}

#: What makes each checkpoint. Those of `busy` are named after their sampler.
RECIPES = {
    "mixing": continuous,
    "map": partial(continuous, ON_A_MAP),
    "faststi": lambda: faststi(Path.cwd()),
    "faststi-epidemic": lambda: faststi_epidemic(Path.cwd()),
    "pairs": partial(busy, "pairs", BY_RATE, models.AGE_GAP, models.BETA, models.WIDE_EYECAP),
    "rows-listed": partial(busy, "rows", BY_COVERAGE, models.AGE_GAP, models.NARROW_EYECAP),
    "rows-hashed": partial(busy, "rows", BY_RATE, models.REFERENCE_YEAR, models.WIDE_EYECAP),
    "rows-grid": partial(busy, "rows", BY_RATE, models.AGE_GAP, models.BETA, ON_THE_GRID),
    "blocks": partial(busy, "blocks", BY_COVERAGE, models.AGE_GAP, models.BETA, models.WIDE_EYECAP),
    "matrix": partial(busy, "matrix", BY_RATE, models.AGE_GAP, ON_THE_GRID),
    "matrix-beta": partial(busy, "matrix", BY_COVERAGE, models.AGE_GAP, models.BETA, models.MAP),
    "matrix-before-rollout": partial(busy, "matrix", UNPROTECTED, models.AGE_GAP, later=[ROLLOUT]),
}


def load(path):
    if "faststi" in path.name:
        return simpact.Simulation.load(path, plugins=[PLUGIN])
    return simpact.Simulation.load(path, callbacks=CALLBACKS)


def stored_checkpoints():
    return sorted(FOLDER.glob("*/*.simpact"))


def past_file(checkpoint):
    return checkpoint.with_suffix(".past.json")


def future_file(checkpoint):
    return FUTURES / checkpoint.parent.name / f"{checkpoint.stem}.json"


def format_of(checkpoint):
    with zipfile.ZipFile(checkpoint) as archive:
        return json.loads(archive.read("manifest.json"))["format"]


def finish(sim, folder):
    """Run to the end. Returns the past as it was before that, and the result."""
    time, present = sim.time, pasts.present_of(sim)
    sim.outdir = folder
    result = sim.finish()
    return present | pasts.logged_before(time, result), result


def make(name, recipe):
    """The past and the future are those of the run that was saved, which no loading has touched."""
    with models.forcing(""):
        sim = recipe()
        sim.save("draft")
        checkpoint = FOLDER / str(format_of("draft")) / f"{name}.simpact"
        if checkpoint.exists() or past_file(checkpoint).exists():
            return f"{checkpoint} exists, and is left as it is"
        past, result = finish(sim, "output")
    outputs.write(future_file(checkpoint), outputs.describe(result))
    outputs.write(past_file(checkpoint), past)
    shutil.copyfile("draft", checkpoint)
    return f"wrote {checkpoint}"


def main():
    for name, recipe in RECIPES.items():
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            print(make(name, recipe))


if __name__ == "__main__":
    main()
