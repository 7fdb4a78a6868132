"""What a checkpoint holds of the past, in a form that no release and no C library may change.

Each column has a digest of its own, so a release may add columns and tables. Numbers are rounded
first, since some are worked out when they are read, with the C library's logarithm.
"""

import json

import numpy as np
import pandas as pd

import simpact
from tests.baselines.outputs import digest

#: For each table, the column that dates a row, and the columns that are settled only at a later
#: time, under the column that has that time.
LOGS = {
    "events": ("eventtime", {}),
    "persons": (
        "TOB",
        {
            "TOD": ["AIDSDeath", "XCoord", "YCoord", "TreatTime"],
            "TODebut": [],
            "InfectTime": [
                "InfectOrigID",
                "InfectType",
                "log10SPVL",
                "CD4atInfection",
                "CD4atDeath",
            ],
            "HSV2InfectTime": ["HSV2InfectOriginID"],
        },
    ),
    "relations": ("FormTime", {"DisTime": []}),
    "casual_relations": ("FormTime", {"DisTime": []}),
    "treatments": ("TStart", {"TEnd": ["DiedNow"]}),
    "prep": ("TStart", {"TEnd": ["Reason"]}),
    "viral_loads": ("Time", {}),
    "locations": ("Time", {}),
    "periodic": ("Time", {}),
    "circumcisions": ("Time", {}),
    "mtct": ("Time", {}),
    "exposures": ("Time", {}),
}
#: FastSTI's logs have dates, which count from this one.
START_DATE = pd.Timestamp("2018-01-01")


def digests(name, table):
    """The number of rows, and a digest of each column that has a value."""
    found = {f"{name}: rows": len(table)}
    for label, column in table.dropna(axis="columns", how="all").items():
        if pd.api.types.is_numeric_dtype(column):
            cells = [f"{value + 0.0:.7g}" for value in column.astype(float)]
        else:
            cells = ["nan" if pd.isna(value) else str(value) for value in column]
        found[f"{name}: {label}"] = digest("\n".join(cells).encode())
    return found


def present_of(sim):
    """What a run that stands still shows of itself."""
    found = {
        "time": sim.time,
        "notes": json.dumps(sim.notes),
        "rng": digest(json.dumps(sim.rng.bit_generator.state, sort_keys=True).encode()),
    }
    try:
        living = sim.people.table()
    except simpact.ConfigError:  # a FastSTI model
        return found
    everyone = sim.people.table(np.arange(1, living.index.max() + 1))
    partners = [" ".join(map(str, sim.people.partners(person))) for person in everyone.index]
    return found | digests("people", everyone.assign(partner_ids=partners).reset_index())


def logged_before(time, result):
    """What a finished run's logs say of the time before a checkpoint."""
    if "simulations" in result:
        return reported_before(START_DATE + pd.Timedelta(days=int(365.25 * time)), result)
    found = {}
    for name, (start, settled_later) in LOGS.items():
        try:
            table = getattr(result, name)
        except simpact.SimpactError:  # its process is off
            continue
        table = table[table[start] < time].copy()
        for moment, columns in settled_later.items():
            table[[moment, *columns]] = table[[moment, *columns]].where(table[moment] < time)
        if settled_later:  # the order of such a log's rows depends on the future
            table = table.sort_values([c for c in ("ID", "ID1", "ID2", start) if c in table])
        found |= digests(name, table)
    return found


def reported_before(date, result):
    found = {}
    for name in ("results", "agents", "partnerships"):
        table = getattr(result, name)
        if name == "results":
            table = table[table.description != "TIME_TAKEN"]
        found |= digests(name, table[table.date < date])
    return found
