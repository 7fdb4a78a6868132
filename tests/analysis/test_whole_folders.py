"""A log that is cut short or missing is never believed, with a manifest or without."""

import gzip
import shutil
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import simpact
from simpact.cli.results import Format, summary_text
from simpact.errors import MissingOutputError
from tests.analysis.folders import FILES, RESULTS, copy_of, edit_lines, run_faststi, run_small
from tests.analysis.tiny import PREFIX

either_way = pytest.mark.parametrize("has_manifest", [True, False])


def off(*keys):
    return {f"logsystem.outfile.{key}": "" for key in keys}


def forget_manifest(result):
    Path(result["outputfile"]).write_text(f"{result}\n")


def first_half(lines):
    return lines[: (len(lines) + 1) // 2]


@either_way
def test_a_whole_folder_gives_the_runs_own_result(small, tmp_path, has_manifest):
    again = simpact.read(copy_of(small, tmp_path / "run", has_manifest=has_manifest))
    assert_frame_equal(again.summary(), small.summary(), check_exact=True)
    for log in FILES:
        assert len(getattr(small, log)) > 1
        assert_frame_equal(getattr(again, log), getattr(small, log), check_exact=True)


@pytest.mark.parametrize("log", FILES)
@pytest.mark.parametrize(
    "damage",
    [first_half, lambda lines: lines[:-1], lambda lines: [*lines, lines[-1]], lambda lines: []],
)
def test_a_log_with_other_rows_than_the_run_wrote(small, tmp_path, log, damage):
    folder = copy_of(small, tmp_path / "run")
    edit_lines(folder / FILES[log], damage)
    with pytest.raises(
        simpact.ConfigError, match=rf"{FILES[log]}: (has .* the run wrote|is empty)"
    ):
        getattr(simpact.read(folder), log)


@pytest.mark.parametrize("log", sorted(FILES.keys() - {"periodic"}))
def test_half_a_log_without_a_manifest(small, tmp_path, log):
    folder = copy_of(small, tmp_path / "run", has_manifest=False)
    # The circumcisions of this run are those of its first people, which no event announces.
    if log == "circumcisions":
        folder = tmp_path / "uptake"
        uptake = {"circumcision.uptake.ages": "5,45", "circumcision.uptake.rates": "0.5,0"}
        forget_manifest(run_small(folder, **uptake))
    edit_lines(folder / FILES[log], first_half)
    with pytest.raises(simpact.ConfigError, match=f"{FILES[log]}: is cut short"):
        getattr(simpact.read(folder), log)


@either_way
@pytest.mark.parametrize("log", ["persons", "treatments", "viral_loads", "events", "prep"])
def test_no_summary_comes_from_half_a_log(small, tmp_path, log, has_manifest):
    folder = copy_of(small, tmp_path / "run", has_manifest=has_manifest)
    edit_lines(folder / FILES[log], first_half)
    with pytest.raises(simpact.ConfigError, match=f"{FILES[log]}: .*cut short"):
        simpact.read(folder).summary()


@pytest.mark.parametrize("log", ["treatments", "viral_loads", "relations"])
def test_the_person_log_alone_shows_a_loss(small, tmp_path, log):
    folder = copy_of(small, tmp_path / "run", has_manifest=False)
    for name in ("eventlog.csv", "output.txt", "config.txt"):
        (folder / name).unlink()
    edit_lines(folder / FILES[log], lambda lines: lines[: len(lines) // 4])
    with pytest.raises(simpact.ConfigError, match=FILES[log]):
        simpact.read(folder).summary()


def test_a_runs_own_result_checks_its_files_too(tmp_path):
    run, fast = run_small(tmp_path / "a"), run_faststi(tmp_path / "b")
    edit_lines(Path(run["logtreatments"]), first_half)
    edit_lines(Path(fast["results_file"]), first_half)
    for ask in (run.art_coverage, lambda: run.treatments, fast.summary, lambda: fast.results):
        with pytest.raises(simpact.ConfigError, match="cut short"):
            ask()


@pytest.mark.parametrize("name", ["treatmentlog.csv", "eventlog.csv", "settingslog.csv"])
def test_a_last_line_without_its_end_is_believed_only_if_nothing_else_is_lost(
    small, tmp_path, name
):
    path = copy_of(small, tmp_path / "run") / name
    content = path.read_bytes()
    path.write_bytes(content[:-1])
    assert_frame_equal(simpact.read(path.parent).summary(), small.summary())
    path.write_bytes(content[:-3])
    with pytest.raises(simpact.ConfigError, match=rf"{name}, line \d+: the last line is cut short"):
        simpact.read(path.parent).summary()


def test_without_a_manifest_a_last_line_that_is_plainly_whole_needs_no_end(tiny, tiny_folder):
    for name in ("eventlog", "personlog", "relationlog"):
        edit_lines(tiny_folder / f"{PREFIX}{name}.csv", lambda lines: [b"".join(lines)[:-1]])
    again = simpact.read(tiny_folder)
    assert again["simulationtime"] == 10.2
    assert (again.diagnosed(), again.concurrency()) == (tiny.diagnosed(), tiny.concurrency())


@pytest.mark.parametrize("lost", [(), ("manifest",), ("manifest", "config.txt")])
def test_a_network_whose_log_is_off_is_not_left_out_of_concurrency(tmp_path, lost):
    run = run_small(tmp_path, **off("logsettings", "logcasualrelations"))
    if lost:
        forget_manifest(run)
    for name in lost[1:]:
        (tmp_path / name).unlink()
    with pytest.raises(MissingOutputError) as own:
        run.concurrency()
    again = simpact.read(tmp_path)
    with pytest.raises(MissingOutputError) as stored:
        again.concurrency()
    assert str(stored.value) == str(own.value)
    assert_frame_equal(again.summary(8), run.summary())
    assert f"Concurrency, Median relationship duration, Average age difference: {own.value}" in (
        summary_text(again, None, Format.TABLE)
    )


def test_infections_show_a_network_that_nothing_else_does(tmp_path):
    busy = {"casual.formation.hazard.agegap.baseline": 2}
    run = run_small(tmp_path, **off("logsettings", "logcasualrelations", "logevents"), **busy)
    assert run.exposures.Casual.any()
    for name in ("output.txt", "config.txt"):
        (tmp_path / name).unlink()
    with pytest.raises(simpact.ConfigError, match="a missing log of casual relations"):
        simpact.read(tmp_path).concurrency()


def test_a_log_that_has_gone_is_named(small, tmp_path, capsys):
    folder = copy_of(small, tmp_path / "run")
    for name in ("casualrelationlog.csv", "preplog.csv", "settingslog.csv"):
        (folder / name).unlink()
    again = simpact.read(folder)
    assert "settingslog.csv" in str(again)
    for ask in (again.concurrency, again.prep_coverage, lambda: again.prep):
        with pytest.raises(MissingOutputError, match=r"log\.csv, which is missing"):
            ask()
    assert "prep_coverage" not in summary_text(again, None, Format.CSV)
    assert "Left out: On PrEP: the run wrote" in capsys.readouterr().err
    (folder / "personlog.csv").unlink()
    with pytest.raises(simpact.ConfigError, match=r"personlog\.csv: is missing"):
        simpact.read(folder)


def test_a_damaged_manifest_and_a_run_that_was_killed_while_it_renamed_its_files(small, tmp_path):
    marker = copy_of(small, tmp_path / "run") / "output.txt"
    marker.write_bytes(marker.read_bytes()[:-30])
    with pytest.raises(simpact.ConfigError, match=r"output\.txt, line 9: .* cut short"):
        simpact.read(marker.parent)
    marker.rename(f"{marker}.partial")
    with pytest.raises(simpact.ConfigError, match="has not finished"):
        simpact.read(marker.parent)


def test_the_manifest_follows_files_that_are_renamed_together(small, tmp_path):
    folder = copy_of(small, tmp_path / "run")
    for file in list(folder.iterdir()):
        shutil.copy(file, folder / f"old-{file.stem}_7{file.suffix}")
    edit_lines(folder / "old-periodiclog_7.csv", first_half)
    assert_frame_equal(simpact.read(folder / "personlog.csv").periodic, small.periodic)
    with pytest.raises(simpact.ConfigError, match="the run wrote"):
        _ = simpact.read(folder / "old-personlog_7.csv").periodic


@pytest.mark.parametrize("has", ["manifest", "summary", "cyan's messages", "only logs"])
def test_a_cap_that_was_not_reached_does_not_move_the_end(tmp_path, has):
    run = run_small(tmp_path, **off("logevents"), **{"population.maxevents": 10**6})
    marker = Path(run["outputfile"])
    if has == "summary":
        forget_manifest(run)
    elif has == "cyan's messages":
        marker.write_text(f"# Number of events executed is {run['eventsexecuted']}\n")
    elif has == "only logs":
        marker.unlink()
    assert simpact.read(tmp_path).prevalence(8) == run.prevalence(8)


@either_way
def test_a_cap_that_was_reached_does(tmp_path, has_manifest):
    run = run_small(tmp_path, **off("logevents"), **{"population.maxevents": 500})
    if not has_manifest:
        forget_manifest(run)
    assert run.end - (0 if has_manifest else 0.02) <= simpact.read(tmp_path).end <= run.end < 8


def test_cyans_event_log_cut_short_does_not_shorten_the_run(tiny_folder):
    edit_lines(tiny_folder / f"{PREFIX}eventlog.csv", first_half)
    again = simpact.read(tiny_folder)
    assert again.end == 10
    with pytest.raises(simpact.ConfigError, match=r"eventlog\.csv: is cut short"):
        again.diagnosed()


@either_way
@pytest.mark.parametrize("name", ["{}.csv.gz", "sub/{}.csv", "a/b/{}.zip"])
def test_logs_are_read_under_any_name(small, tmp_path, name, has_manifest):
    keys = ("logpersons", "logevents", "logrelations", "logsettings")
    run = run_small(tmp_path, **{f"logsystem.outfile.{key}": name.format(key[3]) for key in keys})
    if not has_manifest:
        forget_manifest(run)
    for result in (run, simpact.read(tmp_path), simpact.read(run["logpersons"])):
        assert result.concurrency() == small.concurrency()
        assert result.diagnosed() == small.diagnosed()
        assert_frame_equal(result.persons, small.persons)


@either_way
def test_logs_that_were_compressed_afterwards(small, tmp_path, has_manifest):
    folder = copy_of(small, tmp_path / "run", has_manifest=has_manifest)
    for path in list(folder.glob("*log.csv")):
        Path(f"{path}.gz").write_bytes(gzip.compress(path.read_bytes(), 1))
        path.unlink()
    assert_frame_equal(simpact.read(folder).summary(), small.summary())
    packed = folder / "relationlog.csv.gz"
    packed.write_bytes(packed.read_bytes()[:-20])
    with pytest.raises(simpact.ConfigError, match="is compressed, and is damaged or cut short"):
        simpact.read(folder).summary()


@either_way
def test_faststi_results_without_a_final_newline(faststi, tmp_path, has_manifest):
    path = copy_of(faststi, tmp_path / "run", has_manifest=has_manifest) / RESULTS
    path.write_bytes(path.read_bytes()[:-1])
    assert_frame_equal(simpact.read(path).results, faststi.results)


def with_sim(cell):
    def damage(lines):
        name, _, rest = lines[30].split(b";", 2)
        return [*lines[:30], b";".join((name, cell, rest)), *lines[31:]]

    return damage


@either_way
@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (with_sim(b"x"), "line 31: cannot read sim"),
        (with_sim(b""), "line 31: cannot read sim"),
        (with_sim(b"1"), "line 31: expected MIN_AGE_ALIVE of simulation 1"),
        (with_sim(b"77"), "line 31: expected MIN_AGE_ALIVE of simulation 77"),
        (lambda lines: lines[:30] + lines[31:], "line 31: .* a line is lost"),
        (lambda lines: lines[:-3], "cut short"),
        (lambda lines: lines[:-18], "cut short"),
        (lambda lines: [*lines[:-18], lines[-18][:12]], "cut short"),
        (lambda lines: [line for line in lines if b";3;1;" not in line], "cut short"),
    ],
)
def test_damaged_faststi_results(faststi, tmp_path, damage, message, has_manifest):
    folder = copy_of(faststi, tmp_path / "run", has_manifest=has_manifest)
    edit_lines(folder / RESULTS, damage)
    with pytest.raises(simpact.ConfigError, match=f"{RESULTS}.*{message}"):
        simpact.read(folder)


def test_faststis_own_threads_mix_their_lines(faststi, tmp_path):
    path = copy_of(faststi, tmp_path / "run", has_manifest=False) / RESULTS
    edit_lines(path, lambda lines: sorted(lines[1:], key=lambda line: line.split(b";")[3]))
    names = ["prevalence", "infections"]
    assert_frame_equal(simpact.read(path).timeseries(names), faststi.timeseries(names))


def test_results_that_share_their_file_with_agents(tmp_path):
    run = run_faststi(
        tmp_path, after_events="_report; _write_agents_csv", agents_output_file=RESULTS
    )
    assert_frame_equal(simpact.read(tmp_path).results, run.results)
    forget_manifest(run)
    edit_lines(tmp_path / RESULTS, with_sim(b"x"))
    with pytest.raises(simpact.ConfigError, match="line 31: is damaged"):
        simpact.read(tmp_path)


def test_the_cascade_says_what_each_figure_is_a_share_of(small):
    text = summary_text(small, None, Format.TABLE)
    for label in ("Diagnosed", "On ART", "Virally suppressed"):
        assert f"{label} (% of all with HIV)" in text
    assert "On PrEP (% of all without HIV)" in text
    axes = small.plot.curve("viral_suppression", among="treated").axes[0]
    assert axes.get_ylabel() == "Virally suppressed\n(% of those on ART)"
