"""Renew the baselines, after a change that means to move them: python -m tests.baselines.renew

It runs every model again, and finishes every stored checkpoint. It writes only in this folder, so
the checkpoints and their pasts stay as they are.
"""

import tempfile
from functools import partial

from tests.baselines import models, outputs, runs
from tests.simulation import make_checkpoints as made


def future(checkpoint, folder):
    with models.forcing(""):
        _, result = made.finish(made.load(checkpoint), folder)
    return outputs.describe(result)


def renew(path, found):
    """Store a baseline if it has changed, and return what has."""
    if not path.exists():
        changes = ["is new"]
    else:
        stored = outputs.read(path)
        changes = outputs.differences(stored, found)
        if stored["c_library"] != found["c_library"]:
            changes.append("was made with another C library")
    if changes:
        outputs.write(path, found)
    return changes


def main():
    makers = {runs.STORED / f"{name}.json": run.outputs for name, run in runs.RUNS.items()}
    makers |= {made.future_file(path): partial(future, path) for path in made.stored_checkpoints()}
    renewed = 0
    for path, make in makers.items():
        with tempfile.TemporaryDirectory() as folder:
            changes = renew(path, make(folder))
        if changes:
            renewed += 1
            print(path.relative_to(outputs.FOLDER), *changes, sep="\n  ")
    for path in set(runs.STORED.glob("*.json")) - makers.keys():
        path.unlink()
        print(f"removed {path.name}, whose run is gone")
    print(f"{renewed} of {len(makers)} baselines renewed")


if __name__ == "__main__":
    main()
