"""What a study hands back. `import simpact` imports this module, so pandas waits until needed."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simpact.errors import ConfigError, MissingOutputError, Problem
from simpact.simulation.plans import FilePath

if TYPE_CHECKING:
    from pandas import DataFrame

#: The version of the folder's format. Every release reads all the earlier ones.
FORMAT = 1
MANIFEST = "study.json"

_TABLES = ("summary", "timeseries", "differences", "posterior", "fit", "generations")
_TEXT_COLUMNS = ("scenario", "group", "failure", "indicator")


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    try:
        manifest: dict[str, Any] = json.loads(path.read_bytes())
        if manifest["format"] <= FORMAT and "seed" in manifest["definition"]:
            return manifest
        message = "is from a later release of simpact"
    except OSError as error:
        message = f"cannot be read: {error.strerror}"
    except (ValueError, TypeError, KeyError):
        message = "is damaged, or is not from simpact"
    raise ConfigError([Problem(message, str(path))])


class Study:
    """The tables of a finished study, which ``Study(folder)`` opens again.

    Attributes:
        folder: Where its files are; None if it was run without an output folder.
        seed: The seed that repeats the whole study.
    """

    def __init__(self, folder: FilePath) -> None:
        path = Path(folder).expanduser().absolute()
        self.folder: Path | None = path
        self.seed: int = read_manifest(path)["definition"]["seed"]
        self._tables: dict[str, DataFrame] = {}
        self._names = [name for name in _TABLES if (path / f"{name}.csv").exists()]
        if "summary" not in self._names:
            message = "this study has not finished; the command that started it will resume it"
            raise ConfigError([Problem(message, str(folder))])

    def __repr__(self) -> str:
        return f"<simpact.Study with {', '.join(self._names)}>"

    @property
    def summary(self) -> "DataFrame":
        """One row for each run: its seed, its parameters, its indicators, and why it failed."""
        return self._table("summary")

    @property
    def timeseries(self) -> "DataFrame":
        """The mean, the median and the 95% band of the runs, for each series and time."""
        return self._table("timeseries")

    @property
    def differences(self) -> "DataFrame":
        """Of a comparison: each scenario minus the first, for each indicator."""
        return self._table("differences")

    @property
    def posterior(self) -> "DataFrame":
        """Of a calibration: the kept sets of parameters with their weights, the best first."""
        return self._table("posterior")

    @property
    def fit(self) -> "DataFrame":
        """Of a calibration: each target beside the best run and the posterior's band."""
        return self._table("fit")

    @property
    def generations(self) -> "DataFrame":
        """Of a calibration: the runs and the errors of each generation."""
        return self._table("generations")

    def _detach(self) -> None:
        """Read everything, because the folder is about to go."""
        for name in self._names:
            self._table(name)
        self.folder = None

    def _table(self, name: str) -> "DataFrame":
        if name not in self._names:
            raise MissingOutputError(f"this study has no {name}, only {', '.join(self._names)}")
        if name not in self._tables:
            from pandas import read_csv

            assert self.folder is not None
            self._tables[name] = read_csv(
                self.folder / f"{name}.csv",
                dtype=dict.fromkeys(_TEXT_COLUMNS, str),
                keep_default_na=False,
                na_values=[""],
            )
        return self._tables[name]
