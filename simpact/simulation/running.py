"""`simpact.run`."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from simpact.simulation.plans import FilePath, Settings
from simpact.simulation.result import Result
from simpact.simulation.simulation import Simulation

if TYPE_CHECKING:
    from simpact.faststi import Plugin


def run(
    cfg: Settings | FilePath | None = None,
    outdir: FilePath | None = None,
    *,
    seed: int | None = None,
    overrides: Settings | None = None,
    intervention: Iterable[Settings] | Mapping[Any, Settings] | None = None,
    agedist: Any = None,
    data_files: Mapping[str, Any] | None = None,
    props: FilePath | None = None,
    plugins: "Iterable[Plugin | FilePath]" = (),
) -> Result:
    """Run one simulation. No argument is changed, and no existing file is overwritten.

    Args:
        cfg: A config file, a dict of settings, or a FastSTI .ini file, all of whose simulations
            are run. Defaults fill in the rest.
        outdir: The folder for the logs and for copies of the inputs. With None nothing is written,
            and the logs are kept in memory for the result's tables.
        seed: The same seed gives the same logs. By default it is the config's
            ``simulation.seed``, or else a random one.
        overrides: Settings that replace those of `cfg`.
        intervention: Changes in mid-run: a list, or a dict, of dicts of settings that each have a
            ``time``.
        agedist: The first people's ages: a file, or a dict or data frame with the columns ``Age``,
            ``Percent.Male`` and ``Percent.Female``.
        data_files: The table for each setting whose value is ``data:NAME``, by that name.
        props: A BARS properties file, for its keys of the per-tick outputs. They replace those of
            `cfg`, and `overrides` replace them.
        plugins: For a FastSTI model: `simpact.faststi.Plugin` objects, or files that make them.

    Raises:
        ConfigError: If any input is wrong. Nothing has been run or written.
        SimulationError: If the run had to stop before its end.
    """
    simulation = Simulation(
        cfg,
        outdir,
        seed=seed,
        overrides=overrides,
        intervention=intervention,
        agedist=agedist,
        data_files=data_files,
        props=props,
        plugins=plugins,
    )
    return simulation.finish()
