"""The versions of the format, and saving and loading a run of either model.

Adding to the model needs no new version: see `simpact.runtime.saving`. A release that renames or
removes what is stored, or changes its meaning, raises `VERSION`, adds a migration from the version
before, and adds fixtures; see docs/steering.md.
"""

from collections.abc import Callable, Iterable
from pathlib import Path

from simpact.errors import ConfigError, Problem
from simpact.faststi.plugin import PluginSource
from simpact.simulation.callbacks import Callback, Callbacks
from simpact.simulation.checkpoints import archive, continuous, faststi, legacy
from simpact.simulation.checkpoints.archive import Contents
from simpact.simulation.continuous.paused import PausedRun
from simpact.simulation.faststi.paused import PausedFastSti
from simpact.simulation.plans import Paused

VERSION = 3
#: By the version that each starts from. It changes the contents, and their "format".
MIGRATIONS: dict[int, Callable[[Contents], None]] = {1: legacy.upgrade, 2: legacy.upgrade}


def save(path: Path, run: Paused, callbacks: Callbacks, *, overwrite: bool) -> None:
    facts = {"format": VERSION, "seed": run.plan.seed, "time": run.time}
    contents = Contents(facts | {"callbacks": callbacks.facts()}, {})
    if isinstance(run, PausedFastSti):
        contents.facts["model"] = "faststi"
        faststi.pack(run, contents)
    else:
        assert isinstance(run, PausedRun)
        contents.facts["model"] = "continuous"
        continuous.pack(run, contents)
    archive.write(path, contents, overwrite=overwrite)


def load(
    path: Path, callbacks: Iterable[Callback], plugins: Iterable[PluginSource]
) -> tuple[Paused, Callbacks]:
    contents = archive.read(path)
    try:
        if (version := contents.facts["format"]) > VERSION:
            message = (
                f"has format {version}, but this release reads up to {VERSION}: upgrade simpact"
            )
            raise ConfigError([Problem(message, str(path))])
        while contents.facts["format"] < VERSION:
            MIGRATIONS[contents.facts["format"]](contents)
        restored = Callbacks.from_facts(contents.facts["callbacks"], callbacks)
        return _unpack(contents, plugins), restored
    except ConfigError:
        raise
    except (LookupError, TypeError, ValueError) as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else error
        problem = Problem(f"is not a valid checkpoint: {reason}", str(path))
        raise ConfigError([problem]) from error


def _unpack(contents: Contents, plugins: Iterable[PluginSource]) -> Paused:
    if contents.facts["model"] == "faststi":
        return faststi.unpack(contents, plugins)
    if plugins:
        raise ConfigError([Problem("plugins extend only FastSTI models, in .ini files")])
    return continuous.unpack(contents)
