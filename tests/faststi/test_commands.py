"""The `faststi` command, `simpact run` on an .ini file, and `SimulationSet`."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import faststi
import pytest

import simpact
from simpact.cli import faststi_check
from simpact.cli.faststi import dispatch
from simpact.cli.main import dispatch as simpact_dispatch
from simpact.faststi import Plugin
from tests.faststi.models import FROM_FILE, USUAL, timeless

ENVIRONMENT = os.environ | {
    "PYTHONPATH": os.pathsep.join(
        [str(Path(__file__).parents[2]), str(Path(faststi.__file__).parents[1])]
    )
}


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.suffix != ".ini"}


def test_a_run_replaces_its_files_and_repeats_its_numbers(shop):
    shop.write(USUAL)
    Path("agents.csv").write_text("old")
    assert dispatch(["-f", "model.ini"]) == 0
    first = files(shop.folder)
    assert first.keys() == {"results.csv", "agents.csv", "partnerships.csv"}
    assert dispatch(["--file=model.ini"]) == 0
    assert files(shop.folder)["agents.csv"] == first["agents.csv"] != b"old"
    assert dispatch(["-f", "model.ini", "--seed", "1"]) == 0
    assert files(shop.folder)["agents.csv"] != first["agents.csv"]


@pytest.mark.parametrize(
    "option", ["birth_rate=1e300", "match_k=x", "agents_output_file=no/a", "k"]
)
def test_a_failure_leaves_earlier_files_alone(shop, capsys, option):
    shop.write(USUAL)
    Path("results.csv").write_text("old")
    assert dispatch(["-f", "model.ini", "-c", option]) == 1
    assert files(shop.folder) == {"results.csv": b"old"}
    assert capsys.readouterr().err.startswith("Error: ")


def test_overrides_and_standard_output(shop, capsys):
    shop.write(USUAL, "[B]\nnum_agents = 9\n")
    options = ["-c=num_agents=3;results_file=", "-c", "during_events=_age;_no_op;after_events=_age"]
    assert dispatch([*options, "-f", "model.ini"]) == 0
    assert capsys.readouterr().out.count(";POP_ALIVE;3\n") == 2


def test_the_working_folder_comes_first(shop, capsys):
    Path("models").mkdir()
    Path("models/m.ini").write_text("[a]\nbefore_events = _read_agents; _write_agents_pretty")
    Path("models/agents_in.csv").write_text("age\n1\n")
    Path("agents_in.csv").write_text("age\n2\n")
    assert dispatch(["-f", "models/m.ini"]) == simpact_dispatch(["run", "models/m.ini"]) == 0
    printed = capsys.readouterr()
    assert [line.split(", ")[1] for line in printed.out.splitlines()] == [
        "Agent 0: Age: 2",
        "Agent 0: Age: 1",
    ]
    assert "Seed" in printed.err


def test_the_listed_defaults_can_be_read_back(shop, capsys):
    assert dispatch(["-p"]) == 0
    lines = [line.split("; ", 2) for line in capsys.readouterr().out.splitlines()]
    values = {key: value for key, _, value in lines}
    assert (values["time_step"], values["start_date"]) == ("1440", "2018; 1; 1")
    shop.write(values)
    assert simpact_dispatch(["check", "model.ini"]) == 0
    assert capsys.readouterr().err == ""


def test_the_self_check_passes_and_can_fail(capsys, monkeypatch):
    assert dispatch(["-t"]) == 0
    assert f"All {len(faststi_check.CHECKS)} checks passed" in capsys.readouterr().out
    monkeypatch.setattr("simpact.faststi.build._hazards", lambda chances: 0.9 * chances[:, 0])
    assert dispatch(["-t"]) == 1
    assert "FAILED deaths follow the dataset" in capsys.readouterr().out


def test_a_signal_stops_threads_and_keeps_earlier_files(shop):
    long = {"num_simulations": 10_000, "threads": 2, "simulation_period": "100 YEARS"}
    shop.write(USUAL | long | {"partnerships_file": "/dev/null"})
    Path("results.csv").write_text("old")
    command = [sys.executable, "-m", "faststi", "-c", "model.ini"]
    with subprocess.Popen(command, env=ENVIRONMENT, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not any(
            p.stat().st_size for p in Path().glob("*.partial")
        ):
            time.sleep(0.02)
        process.send_signal(signal.SIGTERM)
        assert "Stopped by SIGTERM.\nThe run did not finish." in process.communicate()[1]
    assert process.returncode == 128 + signal.SIGTERM
    assert Path("results.csv").read_text() == "old"


def test_the_scripts_of_faststis_manual(shop):
    shop.write(USUAL | {"num_simulations": 6}, "[B]\nmatch_k = 1\n")
    whole = faststi.SimulationSet(config_filename="model.ini").run()
    assert list(whole.columns) == ["name", "sim", "num", "date", "description", "value"]

    simset = faststi.SimulationSet(config_filename="model.ini")
    third = simset.simulations[2]
    assert (len(simset.simulations), third.get_id(), third.is_alive()) == (12, 2, True)
    third.set_parm("match_k", 1)
    third.set_parm("after_events", ["_report", "_age"])
    assert [each.get_parm("match_k") for each in simset.simulations[1:4]] == [100, 1, 100]
    assert (third.get_parm("after_events", 1), third.get_parm("time_step")) == ("_age", 1440)
    with pytest.raises(simpact.ConfigError, match="match_k"):
        third.set_parm("match_k", -1)

    assert set(simset.run(4)["sim"]) == set(range(4, 12))
    parts = simset.run(0, 5)
    assert parts is simset.dataset
    assert timeless(parts.query("sim != 2")).equals(timeless(whole.query("sim != 2")))
    assert not timeless(parts).equals(timeless(whole))
    assert Path("results.csv").read_text().count("name;") == 1
    assert faststi.group_means("results.csv").equals(faststi.group_means(parts))
    with pytest.raises(simpact.SimulationError, match="already run"):
        third.set_parm("match_k", 2)


def test_results_are_read_alone_from_a_file_that_they_share(shop):
    plugin = Plugin()
    plugin.report_line("OWN_90")(lambda: 0.9)
    keys = USUAL | {"num_simulations": 2, "after_events": "_report; _write_agents_csv"}
    apart = timeless(faststi.SimulationSet(shop.write(keys), plugins=[plugin]).run())
    assert "OWN_90" in set(apart["description"])

    keys |= dict.fromkeys(("agents_output_file", "partnerships_file"), "results.csv")
    keys["after_events"] += "; _write_agents_pretty"
    simset = faststi.SimulationSet(shop.write(keys), plugins=[plugin])
    assert timeless(simset.run()).equals(apart)
    assert "INITIAL_MATCH" in Path("results.csv").read_text()
    assert timeless(simset.results_as_dataframe()).equals(apart)
    assert timeless(faststi.group_means("results.csv")).equals(faststi.group_means(apart))
    stored = timeless(simpact.read("results.csv").results)
    assert stored[["description", "value"]].equals(apart[["description", "value"]])


def test_a_plugins_results_in_a_shared_file_are_returned_but_not_guessed_from_it(shop):
    plugin = Plugin()
    plugin.report_writer(header=["tick", "people"])(lambda tick, age: [[tick, len(age)]])
    keys = FROM_FILE | {"agents_input_file": "age\n20\n30\n", "simulation_period": "3 DAYS"}
    keys |= {"results_file": "results.csv", "agents_output_file": "results.csv"}
    simset = faststi.SimulationSet(shop.write(keys), plugins=[plugin])
    assert simset.run().to_dict("list") == {"tick": [3], "people": [2]}
    with pytest.raises(simpact.ConfigError, match="a file of their own"):
        simset.results_as_dataframe()


def test_a_set_without_a_results_file_prints_each_simulation_once(shop, capsys):
    simset = faststi.SimulationSet(shop.write({"num_simulations": 2, "after_events": "_report"}))
    assert simset.run(0, 1) is simset.run() is None
    assert capsys.readouterr().out.count("POP_ALIVE") == 2


def test_a_results_file_is_read_whatever_its_delimiters_headers_and_names(shop):
    keys = {
        "agents_input_file": "age\n20\n30\n40\n",
        "before_events": "_write_results_csv_header; _read_agents",
        "after_events": "_write_results_csv_header; _report",
        "results_file": "results.csv",
    }
    path = shop.write(keys, "[-10%, or so]\ncsv_delimiter = ,\n")
    returned = faststi.SimulationSet(path).run()
    assert dispatch(["-f", str(path)]) == 0
    for results in (returned, "results.csv"):
        means = faststi.group_means(results)
        alive = means[means["description"] == "POP_ALIVE"]
        assert dict(zip(alive["name"], alive["mean"], strict=True)) == {
            "Model": 3,
            "-10%, or so": 3,
        }
