"""Real processes, some of which are killed, give the tables of a study in one process."""

import contextlib
import json
import os
import signal
from types import SimpleNamespace

import pytest

import simpact
from simpact.studies.backends.local import Processes
from simpact.studies.fingerprint import code_fingerprint
from simpact.studies.models.reading import read_models
from simpact.studies.tasks import Run, Task, carry_out
from tests.studies.small import ROOT, run_many, start, stored_runs, wait_for, write_config

RUNS = 150
#: Even without a dashboard, Dask serves a few pages over HTTP.
ON_LOOPBACK = ("--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0")


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    return write_config(tmp_path_factory.mktemp("inputs"))


@pytest.fixture(scope="module")
def expected(config):
    simpact.run_many(config, RUNS, config.parent / "expected", seed=1, workers=1)
    return tables(config.parent / "expected")


@pytest.fixture
def launch(tmp_path):
    processes = []

    def launch(*arguments):
        processes.append(start(*arguments, cwd=tmp_path))
        return processes[-1]

    yield launch
    for process in processes:
        process.kill()
        process.wait()


def tables(folder):
    return [(folder / name).read_bytes() for name in ("summary.csv", "timeseries.csv")]


def command(config, *options):
    return "simpact", "run", config, "--replicates", RUNS, "--seed", 1, *options


def kill_in_mid_study(victim, folder):
    wait_for(lambda: len(stored_runs(folder)) >= 20)
    victim.kill()
    assert len(stored_runs(folder)) < RUNS


@pytest.mark.slow
def test_a_killed_driver_leaves_no_workers_and_is_resumed(config, expected, launch, tmp_path):
    psutil = pytest.importorskip("psutil")
    folder, driver = tmp_path / "output", launch(*command(config, "--workers", 2))
    wait_for(lambda: stored_runs(folder))
    workers = psutil.Process(driver.pid).children()
    assert len(workers) == 2
    # psutil 6 has renamed it.
    connections = getattr(psutil.Process, "net_connections", None) or psutil.Process.connections
    assert not any(map(connections, workers))
    kill_in_mid_study(driver, folder)
    driver.wait()

    def is_alive(worker):
        with contextlib.suppress(psutil.NoSuchProcess):
            return worker.status() != psutil.STATUS_ZOMBIE

    wait_for(lambda: not any(map(is_alive, workers)))
    finished = stored_runs(folder)
    assert launch(*command(config, "--workers", 3)).wait() == 0
    assert stored_runs(folder)[: len(finished)] == finished
    assert len(stored_runs(folder)) == RUNS
    assert tables(folder) == expected


@pytest.mark.slow
def test_a_killed_local_worker_costs_no_run(config, expected, launch, tmp_path):
    psutil = pytest.importorskip("psutil")
    folder, driver = tmp_path / "output", launch(*command(config, "--workers", 2))
    wait_for(lambda: stored_runs(folder))
    kill_in_mid_study(psutil.Process(driver.pid).children()[0], folder)
    assert driver.wait() == 0
    assert tables(folder) == expected


@pytest.mark.slow
def test_a_dask_cluster_survives_the_loss_of_a_worker(config, expected, launch, tmp_path):
    distributed = pytest.importorskip("distributed")
    contact = tmp_path / "scheduler.json"
    launch("dask", "scheduler", *ON_LOOPBACK, "--port=0", "--scheduler-file", contact)
    wait_for(lambda: contact.exists() and contact.read_text().endswith("}"))
    address = json.loads(contact.read_text())["address"]
    options = (*ON_LOOPBACK, "--no-nanny", "--nthreads=1", "--local-directory", tmp_path)
    workers = [launch("dask", "worker", address, *options) for _ in range(2)]
    with distributed.Client(address) as client:
        client.wait_for_workers(2, timeout=120)
        driver = launch(*command(config, "--scheduler", address))
        wait_for(lambda: all(client.processing().values()))
        kill_in_mid_study(workers[0], tmp_path / "output")
        assert driver.wait() == 0
        assert tables(tmp_path / "output") == expected

        simpact.run_many(config, RUNS, tmp_path / "python", seed=1, scheduler=client)
        assert tables(tmp_path / "python") == expected
        assert client.status == "running"


class Library:
    """When it is loaded, it reads standard input and prints."""

    def __reduce__(self):
        return exec, ("import os; assert os.read(0, 1) == b''; os.write(1, b'hello')",)


@pytest.mark.slow
def test_a_workers_pipes_are_out_of_reach_of_libraries(config, tmp_path, monkeypatch):
    """On Windows, SciPy cannot load while standard input is being read."""
    (tmp_path / "sitecustomize.py").write_text("print('Welcome', end='', flush=True)")
    monkeypatch.syspath_prepend(tmp_path)
    run = Run(0, 1, {"library": Library()}, read_models(config)[""], {}, failure="as planned")
    with contextlib.closing(Processes(2)) as processes:
        (outcome,) = processes.outcomes(iter([Task([run], [], False, None, code_fingerprint())]))
    assert outcome.failure == "as planned"


@pytest.mark.slow
def test_a_worker_that_dies_as_it_starts_is_started_once_more(tmp_path, monkeypatch):
    starts = tmp_path / "starts"
    dying = f"import os; print(file=open({str(starts)!r}, 'a'), flush=True); os._exit(7)"
    (tmp_path / "sitecustomize.py").write_text(dying)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(simpact.SimpactError, match="could not start, and ended with status 7"):
        run_many(replicates=1, workers=2)
    assert len(starts.read_text()) == 2


@pytest.fixture
def client(tmp_path):
    """Of a cluster of one thread in this process."""
    distributed = pytest.importorskip("distributed")
    places = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with distributed.Client(
        processes=False,
        n_workers=1,
        threads_per_worker=1,
        protocol="tcp",
        worker_dashboard_address="127.0.0.1:0",
        **places,
    ) as client:
        yield client


@pytest.mark.slow
def test_a_cluster_is_sent_the_inputs_once(config, client, monkeypatch):
    sizes, submit = [], client.submit

    def weighing(function, *arguments, **options):
        sizes.append(sum(len(each) for each in arguments if isinstance(each, bytes)))
        return submit(function, *arguments, **options)

    monkeypatch.setattr(client, "submit", weighing)
    large = config.with_name("ages.csv")
    large.write_bytes((ROOT / "data/sa_2003.csv").read_bytes() + b"\n" * 100_000)
    simpact.run_many(config, 5, overrides={"population.agedistfile": large}, scheduler=client)
    assert [size > 100_000 for size in sizes] == [True, *[False] * 5]


@pytest.mark.slow
def test_a_run_whose_dask_workers_were_lost_is_done_again(config, client, monkeypatch):
    from distributed import KilledWorker

    losses = [KilledWorker("a run", SimpleNamespace(address="nowhere"), 3)] * 2

    def unlucky(task):
        if task.runs[0].number == 1 and losses:
            raise losses.pop()
        return carry_out(task)

    monkeypatch.setattr("simpact.studies.backends.cluster.carry_out", unlucky)
    summary = simpact.run_many(config, 3, seed=1, scheduler=client).summary
    assert not losses
    assert summary.equals(simpact.run_many(config, 3, seed=1, workers=1).summary)


@pytest.mark.slow
def test_a_cluster_with_other_code_is_refused(config, client, monkeypatch):
    monkeypatch.setattr("simpact.studies.runner.code_fingerprint", lambda: "0.1.0+other")
    monkeypatch.setattr("simpact.studies.store.code_fingerprint", lambda: "0.1.0+other")
    with pytest.raises(simpact.SimpactError, match="install the same code"):
        simpact.run_many(config, 1, scheduler=client)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::simpact.ConfigWarning")
def test_a_cluster_without_workers_says_so(config, client, monkeypatch):
    monkeypatch.setattr("simpact.studies.backends.cluster._SECONDS_UNTIL_WARNING", 0)
    client.cluster.scale(0)
    wait_for(lambda: not client.nthreads())
    with pytest.raises(simpact.ConfigWarning, match="has no workers"):
        simpact.run_many(config, 1, scheduler=client)


class Fatal:
    """Ends the worker that receives it."""

    def __reduce__(self):
        return os._exit, (signal.SIGABRT.value,)


@pytest.mark.slow
def test_a_run_that_kills_its_workers_is_recorded():
    task = Task([Run(3, 1, {}, Fatal(), {})], [], False, None, code_fingerprint())
    with contextlib.closing(Processes(2)) as processes:
        (outcome,) = processes.outcomes(iter([task]))
    assert outcome.number == 3
    assert "its worker died 2 times" in outcome.failure
