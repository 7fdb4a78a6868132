"""A table of parameter sets with weights, read back for a comparison."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from simpact.errors import ConfigError, Problem
from simpact.readers import parse_real
from simpact.studies.parameters import Prior, Value
from simpact.studies.records import Records

POSTERIOR = "posterior.csv"
#: A calibration writes these before the parameters.
COLUMNS = ("run", "seed", "weight", "error")


class Posterior(NamedTuple):
    sets: list[dict[str, Value]]
    #: They add up to 1.
    weights: list[float]
    digest: str


def read_posterior(path: Path, priors: Mapping[str, Prior]) -> Posterior:
    """From a table, or a calibration's folder. Without a column of weights, all are equal."""
    table = path / POSTERIOR if path.is_dir() else path
    if not table.exists():
        message = "there is no such posterior: finish `simpact calibrate` first, or name a table"
        raise ConfigError([Problem(message, str(table), key="compare.posterior")])
    records = Records(table, priors)
    problems = [
        records.problem(f"{name} is not among the study's parameters")
        for name in records.columns
        if name not in (*priors, *COLUMNS)
    ]
    sets, weights = [], []
    for line, cells in records:
        try:
            sets.append({name: _value(cells.get(name, ""), priors[name]) for name in priors})
            weights.append(
                parse_real(cells.get("weight", "" if "weight" in records.columns else "1"))
            )
            if not 0 <= weights[-1] < math.inf:
                raise ValueError("expected a weight of 0 or more")
        except ValueError as error:
            problems.append(records.problem(str(error), line))
    if not problems and not any(weights):
        problems.append(records.problem("all the weights are 0"))
    if problems:
        raise ConfigError(problems)
    total = math.fsum(weights)
    return Posterior(sets, [weight / total for weight in weights], records.digest)


def _value(cell: str, prior: Prior) -> Value:
    listed = {str(value): value for value in prior.values or ()}
    return listed[cell] if cell in listed else parse_real(cell)
