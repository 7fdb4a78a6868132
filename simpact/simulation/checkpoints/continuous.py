"""A paused run of the continuous-time model in a checkpoint."""

from dataclasses import replace

import numpy as np

from simpact.config.amending import rebuild
from simpact.config.scenario import Statement
from simpact.engine.journal import Entry
from simpact.engine.records import NONE
from simpact.engine.snapshot import Snapshot
from simpact.events.logged import Logged, PrepEnd
from simpact.events.state import Event
from simpact.formation.market import MarketTimer, Sampler
from simpact.population.person import Route, Stage
from simpact.runtime.model import GlobalEvent
from simpact.simulation.checkpoints import layout
from simpact.simulation.checkpoints.archive import Contents, Inputs
from simpact.simulation.continuous.paused import Attribute, Chunk, PausedRun
from simpact.simulation.continuous.plan import ContinuousPlan

_CODED = (Event, GlobalEvent, Logged, MarketTimer, PrepEnd, Route, Sampler, Stage)
_JOURNAL_CHUNK = 16_384

#: Arrays that are partly in use, and the number that says how far.
_USED = {
    "population.people": "population.count",
    "population.men.members": "population.men.count",
    "population.women.members": "population.women.count",
    "population.relationships": "population.network.used",
    "queue.timers": "queue.used",
    "queue.times": "queue.used",
    "queue.positions": "queue.used",
    "queue.heap": "queue.heap_size",
}
#: Fields that hold a person or NONE. Those that hold a timer have names that say so.
_PEOPLE = {
    "population.people": ("father", "mother", "infector", "hsv2_infector", "expecting_with"),
    "population.relationships": ("first", "second"),
}


def pack(run: PausedRun, contents: Contents) -> None:
    scenario, inputs = run.plan.scenario, Inputs(contents)
    contents.add("state", run.model.snapshot())
    chunks = [np.zeros(0, np.uint8), *(chunk.view(np.uint8) for chunk in run.journal)]
    contents.arrays["journal"] = np.concatenate(chunks).view(Entry.dtype)
    for number, attribute in enumerate(run.attributes.values()):
        contents.arrays[f"attributes/{number}"] = attribute.values
    contents.facts.update(
        statements=[
            {"texts": dict(texts), "inputs": {key: inputs.put(file) for key, file in files.items()}}
            for texts, files in scenario.statements
        ],
        intervention_times=[step.time for step in scenario.interventions],
        attributes={name: attribute.default for name, attribute in run.attributes.items()},
        watched=sorted(run.watched),
        codes=layout.codes_of(_CODED),
    )


def unpack(contents: Contents) -> PausedRun:
    facts, inputs = contents.facts, Inputs(contents)
    layout.check_codes(facts["codes"], _CODED)
    statements = [
        Statement(each["texts"], {key: inputs.get(file) for key, file in each["inputs"].items()})
        for each in facts["statements"]
    ]
    scenario = replace(rebuild(statements, facts["intervention_times"]), seed=facts["seed"])
    run = PausedRun(ContinuousPlan(scenario, facts["seed"]), blank=True)
    state = contents.under("state")
    layout.check_fields(state, run.model.snapshot())
    _check_indices(state)
    run.model.restore(state)
    run.time = facts["time"]
    run.journal = _journal(contents.arrays["journal"], len(run.model.people))
    for number, (name, default) in enumerate(facts["attributes"].items()):
        run.attributes[name] = Attribute(default, contents.arrays[f"attributes/{number}"])
    for event in facts["watched"]:
        run.watch(event)
    return run


def _check_indices(state: Snapshot) -> None:
    used = {}
    for path, count in _USED.items():
        layout.check_range(count, state[count], 0, len(state[path]))
        used[path] = state[path][: state[count]]
    last_person, last_timer = int(state["population.count"]) - 1, int(state["queue.used"]) - 1
    for path in ("population.men.members", "population.women.members"):
        layout.check_range(path, used[path], 0, last_person)
    layout.check_range("queue.heap", used["queue.heap"]["timer"], 0, last_timer)
    last_place = int(state["queue.heap_size"]) - 1
    layout.check_range("queue.positions", used["queue.positions"], NONE, last_place)
    for path, fields in _PEOPLE.items():
        for field in used[path].dtype.names or ():
            if field in fields or field.endswith("_timer"):
                highest = last_person if field in fields else last_timer
                layout.check_range(f"{path}.{field}", used[path][field], NONE, highest)


def _journal(saved: Chunk, people: int) -> list[Chunk]:
    entries = np.zeros(len(saved), Entry.dtype)
    layout.check_fields({"journal": saved}, {"journal": entries})
    for field in Entry.dtype.names or ():
        entries[field] = saved[field]
    layout.check_range("journal.kind", entries["kind"], 0, len(Logged) - 1)
    for field in ("first", "second"):
        layout.check_range(f"journal.{field}", entries[field], NONE, people - 1)
    starts = range(0, len(entries), _JOURNAL_CHUNK)
    return [entries[start : start + _JOURNAL_CHUNK] for start in starts]
