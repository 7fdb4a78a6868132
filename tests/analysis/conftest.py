import pytest

import simpact
from tests.analysis import tiny as tiny_history
from tests.analysis.folders import BUSY, run_faststi, run_small


def run_busy(outdir=None):
    return simpact.run(BUSY, outdir, seed=1, intervention=[{"time": 4, "prep.enabled": "yes"}])


@pytest.fixture(scope="session")
def in_memory():
    return run_busy()


@pytest.fixture(scope="session")
def busy_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("busy")
    run_busy(folder)
    return folder


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    return run_small(tmp_path_factory.mktemp("small"))


@pytest.fixture(scope="session")
def faststi(tmp_path_factory):
    return run_faststi(tmp_path_factory.mktemp("faststi"))


@pytest.fixture
def tiny_folder(tmp_path):
    return tiny_history.write(tmp_path / "tiny")


@pytest.fixture(scope="session")
def tiny(tmp_path_factory):
    return simpact.read(tiny_history.write(tmp_path_factory.mktemp("tiny")))
