"""Turns the contents of formats 1 and 2 into those of format 3.

This module is frozen. It spells out every name and imports nothing of the model, so that no change
to the model can alter what it does. Format 1 is format 2 without the matrix sampler.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import numpy.typing as npt

from simpact.simulation.checkpoints.archive import Contents

Array = npt.NDArray[Any]
Arrays = dict[str, Array]

_NONE = -1
_ABSENT = 2**31 - 1
#: The fields of a person that now belong to a process, with their new names.
_PERSONAL = {
    "relocation": {"relocation_draws": "draws"},
    "hsv2": {
        "has_hsv2": "has_hsv2",
        "hsv2_infector": "infector",
        "hsv2_infection_time": "infection_time",
        "hsv2_susceptibility": "susceptibility",
        "hsv2_infectiousness": "infectiousness",
    },
    "condom": {"infected_despite_condom": "used_at_infection"},
    "prep": {
        "is_on_prep": "on_prep",
        "infected_on_prep": "was_on_prep_at_infection",
        "prep_draws": "waits_drawn",
        "prep_start_time": "start_time",
        "prep_adherence": "adherence",
        "prep_lot": "coverage_quantile",
    },
    "circumcision": {"circumcision_time": "time"},
}
#: A person's timers that now belong to a process, and the field with each one's breakpoint.
_PERSONAL_TIMERS = {
    "relocation_timer": ("relocation", "move", None),
    "prep_timer": ("prep", "switch", "prep_review_time"),
    "circumcision_timer": ("circumcision", "uptake", "circumcision_review_time"),
}
_TIMER_NAMES = {
    "RELOCATION": "relocation.move",
    "PREP": "prep.switch",
    "CIRCUMCISION": "circumcision.uptake",
    "HSV2_TRANSMISSION": "hsv2.transmission",
}
_ENTRY_NAMES = {
    "RELOCATION": "relocation.move",
    "HSV2_TRANSMISSION": "hsv2.transmission",
    "HSV2_SEEDING": "hsv2.seeding",
    "PREP_START": "prep.start",
    "PREP_STOP": "prep.stop",
    "PREP_ENDED": "prep.ended",
    "PREP_STILL_OPEN": "prep.still_open",
    "CIRCUMCISION": "circumcision.uptake",
    "ALREADY_CIRCUMCISED": "circumcision.already",
    "MOTHER_TO_CHILD": "mother_to_child.infection",
}
#: The processes' streams are restarted before each use, so they are left out.
_CORE_STREAMS = (
    *("traits", "dissolution", "conception", "birth"),
    *("hiv_transmission", "hiv_infection", "care"),
)
_CORE_NUMBERS = ("reference_year", "events_executed", "last_event_time")
_QUEUE = ("now", "times", "used", "first_free")
_GRID_SCRATCH = (".in_order", ".visited", ".nearest", ".squares")
_NOT_IN_CACHE = (
    *("is_same_sex", "is_casual", "sampler", "is_listed", "remembers_partings"),
    *("first_timer_kind", "eyecap", "pairs"),
)
#: The new names of the parts of a cache's paths, and of its records' fields.
_CACHE_PATHS = {
    "listings": "headers",
    "chunks": "segments",
    "slack": "rise",
    "seekers": "searchers",
    "turns": "search_count",
    "is_cramped": "needs_capacity",
    "waiting": "pending_searches",
    "is_quick": "is_fixed_point",
    "benches": "chunks",
    "places": "locations",
    "vacant": "free_slots",
    "vacant_count": "free_count",
    "words_per_seat": "words_per_slot",
    "seats": "slots",
    "basis": "window",
    "leaf_places": "leaf_parent_positions",
    "next_seat": "next_slot",
    "last_seat": "slot_limit",
    "boxes_partners": "tracks_partner_range",
}
_CACHE_FIELDS = {"turn": "search_number", "seat": "slot", "place": "parent_position"}


def upgrade(contents: Contents) -> None:
    facts = contents.facts
    facts["format"] = 3
    if facts["model"] != "continuous":
        return
    old, codes = contents.under("state"), facts.pop("codes")
    for name in old:
        del contents.arrays[f"state/{name}"]
    timer_codes = _codes(codes, "Event", _TIMER_NAMES)
    del timer_codes["first_of_markets"]
    breakpoints = np.full(len(old["queue.timers"]), np.inf)
    _add_processes(contents, old, breakpoints)

    samplers, sampler_names = {}, _names(_codes(codes, "Sampler"))
    for number in range(sum(name.endswith(".sampler") for name in old)):
        market = _under(old, f"markets.{number}")
        name = "casual " * bool(market["is_casual"]) + ("msm" if market["is_same_sex"] else "mixed")
        sampler = sampler_names[int(market["sampler"])]
        samplers[name] = [sampler, bool(market["is_listed"])]
        for timer, offset in _codes(codes, "MarketTimer").items():
            timer_codes[f"markets.{name}.{timer}"] = int(market["first_timer_kind"]) + offset
        _add_market(contents, name, market, sampler, int(old["population.count"]))
        _note_pair_breakpoints(old, market, breakpoints)
    _add_core(contents, old, breakpoints)

    global_events = _names(_codes(codes, "GlobalEvent"))
    agenda = old["agenda"][["time", "event"]].tolist()
    facts["entry_codes"] = _codes(codes, "Logged", _ENTRY_NAMES)
    facts["state"] = {
        "codes": {
            "timers": timer_codes,
            **{kind: _under(codes, kind) for kind in ("Stage", "Route")},
        },
        "samplers": samplers,
        "cache_revision": 1,
        "finished": bool(old["finished"]),
        "interventions_fired": int(old["interventions_fired"]),
        "remembered_size": int(old["remembered_size"]),
        "agenda": [[time, global_events[event]] for time, event in agenda],
    }


def _add_core(contents: Contents, old: Arrays, breakpoints: Array) -> None:
    core = {name: old[name] for name in (*_CORE_NUMBERS, *(f"queue.{each}" for each in _QUEUE))}
    for name, array in old.items():
        is_stream = name.startswith("streams.") and name.split(".")[1] in _CORE_STREAMS
        if is_stream or (name.startswith("population.") and not name.endswith(_GRID_SCRATCH)):
            core[name] = array
    moved = {field for fields in _PERSONAL.values() for field in fields} | {*_PERSONAL_TIMERS}
    moved |= {"prep_review_time", "circumcision_review_time", "hsv2_timer"}
    for name in ("population.people", "population.relationships"):
        kept = {field: array for field, array in _fields(old[name]).items() if field not in moved}
        core[name] = _records(kept, {"care_steps": "care_draws"})
    core["queue.timers"] = _records(_fields(old["queue.timers"]) | {"breakpoint": breakpoints})
    contents.add("model/core", core)


def _add_processes(contents: Contents, old: Arrays, breakpoints: Array) -> None:
    people = old["population.people"][: old["population.count"]]
    for process, names in _PERSONAL.items():
        fields = {field: people[field] for field in names}
        if process == "circumcision":
            fields["is_circumcised"] = people["circumcision_time"] < np.inf
        contents.add(f"model/processes.{process}", {"people": _records(fields, names)})
    for field, (process, timer, review) in _PERSONAL_TIMERS.items():
        slots = people[field].copy()
        contents.add(
            f"model/processes.{process}", {f"timers.{timer}.waits": _records({"slot": slots})}
        )
        if review:
            breakpoints[slots[slots != _NONE]] = people[review][slots != _NONE]

    # A relationship that had ended still named the timer that it had.
    network = _under(old, "population.network")
    slots = old["population.relationships"]["hsv2_timer"][: network["used"]].copy()
    edge = int(network["first_free"])
    for _ in range(int(network["used"] - network["edge_count"])):
        slots[edge], edge = _NONE, int(network["links"]["next"][2 * edge])
    contents.add("model/processes.hsv2", {"timers.transmission.waits": _records({"slot": slots})})


def _note_pair_breakpoints(old: Arrays, market: Arrays, breakpoints: Array) -> None:
    timers = old["queue.timers"][: old["queue.used"]]
    slots = np.flatnonzero(timers["kind"] == market["pairs.timer_kind"])
    breakpoints[slots] = market["pairs.records"]["turn"][timers["subject"][slots]]


def _add_market(contents: Contents, name: str, market: Arrays, sampler: str, people: int) -> None:
    eyecap, pairs = _under(market, "eyecap"), _under(market, "pairs")
    has_eyecap = eyecap.pop("fraction") < 1
    eyecap["picks"] = _records(_fields(eyecap["picks"]), {"occasions": "draw_index"})
    pairs["records"] = _records({field: pairs["records"][field] for field in ("timer", "parted")})
    del pairs["timer_kind"]
    contents.add(f"model/markets.{name}.eyecap", eyecap)
    contents.add(f"model/markets.{name}.pairs", pairs)

    if market["is_listed"] or (sampler == "matrix" and has_eyecap):
        present = np.flatnonzero(eyecap["order"][:people] != _ABSENT)
        higher, lower = (
            _listed_pairs(market, present) if market["is_listed"] else _open_pairs(market)
        )
        starts = np.concatenate([[0], np.bincount(higher, minlength=people).cumsum()])
        others = lower[np.argsort(higher, kind="stable")].astype(np.int32)
        candidates: Arrays = {"starts": starts.astype(np.int64), "others": others}
        contents.add(f"model/markets.{name}.candidates", candidates)

    cache = {}
    for path, array in market.items():
        steps = path.split(".")
        if steps[0] not in _NOT_IN_CACHE and (steps[0] != "matrix" or sampler == "matrix"):
            renamed = _records(_fields(array), _CACHE_FIELDS) if array.dtype.names else array
            cache[".".join(_CACHE_PATHS.get(step, step) for step in steps)] = renamed
    contents.add(f"cache/{name}", cache)


def _listed_pairs(market: Arrays, owners: Array) -> tuple[Array, Array]:
    """A list was a chain of chunks that held picks by number. Only its first could have room."""
    listings, chunks = market["lists.listings"][owners], market["lists.chunks"]
    width = chunks.dtype["picks"].shape[0]
    filled, positions = (
        listings["filled"],
        np.where(listings["filled"] > 0, listings["head"], _NONE),
    )
    higher, lower = [owners[:0]], [owners[:0]]
    while (goes_on := positions != _NONE).any():
        owners, filled, positions = owners[goes_on], filled[goes_on], positions[goes_on]
        rows, places = np.nonzero(np.arange(width) < filled[:, None])
        others = market["lists.pickers"][chunks["picks"][positions[rows], places]]
        is_lower = (others != _NONE) & (others < owners[rows])
        higher.append(owners[rows][is_lower])
        lower.append(others[is_lower])
        filled, positions = np.full(len(owners), width), chunks["next"][positions]
    return np.concatenate(higher), np.concatenate(lower)


def _open_pairs(market: Arrays) -> tuple[Array, Array]:
    """Each man's seat had a row of 32-bit words, with a bit for each woman's seat."""
    men, women = _under(market, "matrix.men"), _under(market, "matrix.women")
    seats, width = int(men["used"]), int(men["words_per_seat"])
    words = (
        men["open_pairs"][: seats * width].astype("<u4").view(np.uint8).reshape(seats, 4 * width)
    )
    his, hers = np.nonzero(np.unpackbits(words, axis=1, bitorder="little"))
    man, woman = men["occupants"][his], women["occupants"][hers]
    return np.maximum(man, woman), np.minimum(man, woman)


def _under(values: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    start = f"{prefix}."
    return {
        name.removeprefix(start): each for name, each in values.items() if name.startswith(start)
    }


def _codes(codes: Mapping[str, int], kind: str, moved: Mapping[str, str] = {}) -> dict[str, int]:
    return {moved.get(name, name.lower()): code for name, code in _under(codes, kind).items()}


def _names(codes: Mapping[str, int]) -> dict[int, str]:
    return {code: name for name, code in codes.items()}


def _fields(records: Array) -> Arrays:
    return {name: records[name] for name in records.dtype.names or ()}


def _records(fields: Arrays, new_names: Mapping[str, str] = {}) -> Array:
    layout = [
        (new_names.get(name, name), each.dtype, each.shape[1:]) for name, each in fields.items()
    ]
    records = np.zeros(len(next(iter(fields.values()))), layout)
    for name, values in fields.items():
        records[new_names.get(name, name)] = values
    return records
