"""Interventions, and pausing and copying a simulation."""

import copy

import pytest

import simpact
from simpact.faststi import Plugin
from simpact.faststi.inputs.load import Loader
from simpact.faststi.simulation import FastStiSimulation
from simpact.outputs.faststi.transcript import Transcript
from tests.faststi.models import FOR_EVER, FROM_FILE, USUAL, csv, reported, same_tables

LETHAL = "p\n1\n"


def test_an_intervention_takes_effect_when_a_run_of_that_length_would_end(shop):
    keys = FROM_FILE | {
        "agents_input_file": "age\n20\n",
        "during_events": "_death",
        "dataset_mortality": "p\n0\n",
    }
    (shop.folder / "lethal.csv").write_text(LETHAL)
    given = {"time": 5, "dataset_mortality": "lethal.csv"}
    for result in (
        shop.run(keys, intervention=[given]),
        shop.run(keys, intervention={"name": given}),
        shop.run(keys | {"dataset_mortality@5 YEARS": LETHAL}),
    ):
        assert str(result.agents["iter_death"][0].date()) == "2023-01-01"


def test_groups_inherit_an_intervention_until_it_is_withdrawn(shop):
    keys = USUAL | {"dataset_mortality@1 WEEK": LETHAL, "report_frequency": 999}
    more = "[B]\nmatch_k = 1\n[C]\ndataset_mortality@7 days =\n"
    assert [count > 0 for count in reported(shop.run(keys, more), "POP_ALIVE")[1::2]] == [0, 0, 1]


def test_an_intervention_leaves_the_past_alone(shop):
    plain = shop.run(USUAL)
    assert same_tables(plain, shop.run(USUAL, intervention=[{"time": 0.2, "match_k": 100}]))
    changed = shop.run(USUAL, intervention=[{"time": 0.2, "match_k": 1}])
    early = "date < '2018-03-15'"
    assert changed.partnerships.query(early).equals(plain.partnerships.query(early))
    assert not changed.agents.equals(plain.agents)


def test_events_and_records_can_be_switched_on_and_off(shop):
    # One couple is due to part at each of the ticks 1 to 50.
    rows = [[partner, couple] for couple in range(50) for partner in (-1, 2 * couple)]
    result = shop.run(
        FROM_FILE
        | {
            "agents_input_file": csv("partners_0;relchange_0", rows),
            "dataset_single_period": FOR_EVER,
            "dataset_mortality": LETHAL,
            "during_events@10 DAYS": "_breakup",
            "record_breakups@20 DAYS": 1,
            "during_events@40 DAYS": "_death",
        }
    )
    assert list(result.partnerships["date"].dt.day_of_year - 1) == list(range(20, 40))
    assert set(result.agents["iter_death"].dt.day_of_year - 1) == {40}


@pytest.mark.parametrize("changes", [{"match_k": 1}, {"time": -1}, {"time": "5"}, 5])
def test_an_intervention_needs_a_time(shop, changes):
    assert "intervention 1: expected a dict whose time" in shop.refusal(
        USUAL, intervention=[changes]
    )


def test_arguments_of_the_other_model_are_refused(shop):
    assert "do not apply" in shop.refusal(USUAL, agedist="ages.csv")
    with pytest.raises(simpact.ConfigError, match="only FastSTI"):
        simpact.run({}, plugins=[Plugin()])


class Lines(list):
    def write(self, label, lines):
        self.extend(line for line in lines.splitlines() if b"TIME_TAKEN" not in line)


def test_pausing_and_copying_never_change_a_run(shop):
    plugin = Plugin()
    plugin.state("treated", 0)

    @plugin.event
    def treat(sim):
        sim.agents.treated[sim.rng.integers(len(sim.agents))] = sim.state.treated % 2
        sim.state.treated += 1

    keys = USUAL | {"match_k@100 DAYS": 3, "birth_rate": 0.5}
    keys["during_events"] += "; treat"
    (job,) = Loader(shop.write(keys), plugins=[plugin]).model().jobs()

    def output(stops):
        lines, simulation = Lines(), FastStiSimulation(job, 1)
        recorder = Transcript(job, lines, lambda tick: None, 0.0, keeps_order=True)
        for stop in stops:
            simulation.advance(recorder, stop)
            assert simulation.state.tick == stop
            original, simulation = simulation, copy.deepcopy(simulation)
            original.advance(Transcript(job, Lines(), lambda tick: None, 0.0, keeps_order=False))
        simulation.advance(recorder)
        return lines

    assert output([0, 1, 73, 100, 101, 200]) == output([])
