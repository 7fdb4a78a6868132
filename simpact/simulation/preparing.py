"""From a user's arguments to a plan for the right model, and from a plan to a paused run.

`import simpact` imports this module, so it leaves the models' own modules until they are needed.
"""

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from simpact.engine.forking import delaying_forks
from simpact.errors import ConfigError, Problem
from simpact.simulation.plans import FilePath, Paused, Plan, Settings
from simpact.simulation.seeds import choose_seed

if TYPE_CHECKING:
    from simpact.faststi import Plugin


@delaying_forks()
def prepare(
    cfg: Settings | FilePath | None = None,
    *,
    seed: int | None = None,
    overrides: Settings | None = None,
    intervention: Iterable[Settings] | Mapping[Any, Settings] | None = None,
    agedist: Any = None,
    data_files: Mapping[str, Any] | None = None,
    props: FilePath | None = None,
    plugins: "Iterable[Plugin | FilePath]" = (),
) -> Plan:
    """Read and validate the arguments of `run`."""
    if isinstance(cfg, str | os.PathLike) and is_faststi_model(cfg):
        from simpact.faststi.inputs.assignments import from_mapping
        from simpact.faststi.inputs.load import Loader
        from simpact.simulation.faststi.plan import FastStiPlan

        if agedist is not None or data_files:
            raise ConfigError([Problem("agedist and data_files do not apply to a FastSTI model")])
        if props is not None:
            raise ConfigError([Problem("a FastSTI model has no per-tick outputs", str(props))])
        changes = from_mapping(overrides or {}, "override")
        loader = Loader(cfg, overrides=changes, interventions=intervention or (), plugins=plugins)
        return FastStiPlan(loader.model(), choose_seed(seed), loader)

    from simpact.config import load
    from simpact.simulation.continuous.plan import ContinuousPlan

    if plugins:
        raise ConfigError([Problem("plugins extend only FastSTI models, in .ini files")])
    scenario = load(
        cfg,
        overrides=overrides,
        intervention=intervention,
        agedist=agedist,
        data_files=data_files,
        props=props,
    )
    return ContinuousPlan(scenario, choose_seed(seed, scenario.seed))


def is_faststi_model(file: FilePath) -> bool:
    """Go by the extension, or else by whether the first setting is under a [group name]."""
    from simpact.readers import read_lines

    path = os.path.expanduser(file)  # noqa: PTH111 (never raises)
    if path.lower().endswith(".ini"):
        return True
    # A pipe can be read only once.
    lines = map(str.strip, read_lines(path) if os.path.isfile(path) else ())  # noqa: PTH113
    return next((line for line in lines if line[:1] not in "#;"), "").startswith("[")


def pause(plan: Plan) -> Paused:
    """Start a plan's model, and leave it at time 0."""
    with delaying_forks():
        from simpact.simulation.continuous.plan import ContinuousPlan

    if isinstance(plan, ContinuousPlan):
        with delaying_forks():
            from simpact.simulation.continuous.paused import PausedRun

        return PausedRun(plan)
    with delaying_forks():
        from simpact.simulation.faststi.paused import PausedFastSti
        from simpact.simulation.faststi.plan import FastStiPlan

    assert isinstance(plan, FastStiPlan)
    return PausedFastSti(plan)
