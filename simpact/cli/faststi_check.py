"""`faststi -t`: small models whose answers are known, run from their files to their tables.

The statistical checks allow five standard errors, so together they would fail a sound installation
for fewer than one seed in 100,000. The seed is fixed.
"""

import contextlib
import math
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import simpact
from simpact.bundled import examples_folder
from simpact.errors import SimulationError
from simpact.outputs.leftovers import temporary_folder

_AGENTS = 20_000
_DAYS = 30


def _run(folder: Path, agents: str, events: str, **datasets: str) -> simpact.Result:
    """Read some agents, and run some events on them for `_DAYS` days."""
    (folder / "agents_in.csv").write_text(agents)
    lines = [
        "[Check]",
        f"simulation_period = {_DAYS} DAYS",
        "before_events = _read_agents",
        f"during_events = {events}",
        "after_events = _report; _write_agents_csv",
        "results_file = results.csv",
        "agents_output_file = agents.csv",
    ]
    for name, text in datasets.items():
        (folder / f"{name}.csv").write_text(text)
        lines.append(f"dataset_{name} = {name}.csv")
    (folder / "model.ini").write_text("\n".join(lines))
    return simpact.run(folder / "model.ini", folder / "output", seed=1)


def _reported(result: simpact.Result, description: str) -> float:
    return float(result.results.set_index("description")["value"][description])


def _is_binomial(count: float, trials: int, chance: float) -> bool:
    return abs(count - trials * chance) < 5 * math.sqrt(trials * chance * (1 - chance))


def nearest_ages_are_matched(folder: Path) -> bool:
    agents = "age\n20\n40\n30\n41\n21\n33\n"
    result = _run(folder, agents, "_mating_pool; _rkpm", rel_period="scale;shape|2\n1000;50\n")
    return list(result.agents["partner"]) == [4, 3, 5, 1, 0, 2]


def deaths_follow_the_dataset(folder: Path) -> bool:
    result = _run(folder, "sex\n" + "0\n1\n" * _AGENTS, "_death", mortality="sex;p\n0;0\n1;0.02\n")
    return _is_binomial(_reported(result, "POP_DEAD"), _AGENTS, 1 - 0.98**_DAYS)


def infections_follow_the_dataset(folder: Path) -> bool:
    couples = "".join(f"0;-1\n3;{2 * couple}\n" for couple in range(_AGENTS))
    result = _run(folder, f"infected;partners_0\n{couples}", "_infect", infect="p\n0.01\n")
    return _is_binomial(_reported(result, "SIMULATION_INFECTIONS"), _AGENTS, 1 - 0.99**_DAYS)


def stages_follow_the_dataset(folder: Path) -> bool:
    cure = "p;step;p;step;p;step|6\n0.03;-1;0;0;0;0\n"
    result = _run(folder, "infected\n" + "1\n" * _AGENTS, "_stage", infect_stage=cure)
    return _is_binomial(result.agents["infected"].sum(), _AGENTS, 0.97**_DAYS)


def relationships_last_a_weibull_time(folder: Path) -> bool:
    result = _run(
        folder,
        "age\n" + "20\n" * 2 * _AGENTS,
        "_breakup_and_pair",
        rel_period="scale;shape|2\n40;2\n",
        single_period="scale;shape|2\n1000;50\n",
    )
    # All pair at tick 1, and by the last tick those have parted whose draw is below _DAYS - 2.
    chance = 1 - math.exp(-(((_DAYS - 2) / 40) ** 2))
    return _is_binomial(_reported(result, "BREAKUPS"), _AGENTS, chance)


def threads_do_not_change_the_output(folder: Path) -> bool:
    def reports(threads: int) -> Any:
        overrides = {"threads": threads, "num_agents": 1000, "simulation_period": "2 YEARS"}
        example = examples_folder() / "faststi" / "config.ini"
        table = simpact.run(example, folder, seed=1, overrides=overrides).results
        return table[table["description"] != "TIME_TAKEN"]

    alone = reports(1)
    return bool(alone["sim"].nunique() > 1 and alone.equals(reports(3)))


CHECKS: tuple[Callable[[Path], bool], ...] = (
    nearest_ages_are_matched,
    deaths_follow_the_dataset,
    infections_follow_the_dataset,
    stages_follow_the_dataset,
    relationships_last_a_weibull_time,
    threads_do_not_change_the_output,
)


def self_check(*, keeps_files: bool) -> None:
    """Print the outcome of each check, and raise if any fails."""
    failures = 0
    with contextlib.ExitStack() as stack:
        if keeps_files:
            root = Path(tempfile.mkdtemp(prefix="faststi-check-"))
            stack.callback(print, f"The files are in {root}")
        else:
            root = stack.enter_context(temporary_folder())
        for check in CHECKS:
            (folder := root / check.__name__).mkdir()
            has_passed = check(folder)
            failures += not has_passed
            print("ok    " if has_passed else "FAILED", check.__name__.replace("_", " "))
    if failures:
        raise SimulationError(f"{failures} of {len(CHECKS)} checks failed")
    print(f"All {len(CHECKS)} checks passed.")
