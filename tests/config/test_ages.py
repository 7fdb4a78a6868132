import pandas as pd
import pytest

from simpact.config import load

HEADER = "Age,Percent Male,Percent Female\n"
BODY = "0,1.5,4\n15,2,0\n85,0,0\n"
COLUMNS = {"Age": [0, 15, 85], "Percent.Male": [1.5, 2, 0], "Percent.Female": [4, 0, 0]}
FRAME = pd.DataFrame(COLUMNS)
SWAPPED = FRAME[["Percent.Female", "Age", "Percent.Male"]]


def contents(agedist):
    population = load(agedist=agedist).config.population
    men, women = population.men_ages, population.women_ages
    return men.edges.tolist(), men.cumulative.tolist(), women.cumulative.tolist()


@pytest.mark.parametrize(
    "text",
    [
        HEADER + BODY,
        BODY,
        "leeftijd,m,v\n" + BODY,
        HEADER + BODY.replace("85", "85+"),
        HEADER + BODY.replace("85,0,0", "85,,"),
        HEADER + BODY.replace("85,0,0", "85,1e-8,0"),
        "Ages in 2003\n" + FRAME.to_csv(sep=";", decimal=","),
        SWAPPED.to_csv(),
        SWAPPED.to_csv(index=False, header=["percent_female", "AGE", "PercentMale"]),
        SWAPPED.to_csv(index=False, header=["F", "from", "M"]),
        SWAPPED.to_csv(index=False, header=["Percentage women", "Age", "Percentage men"]),
        SWAPPED.to_csv(index=False).replace("\n", "\n%,years,%\n", 1),
        FRAME.assign(Total=1)[["Age", "Total", "Percent.Male", "Percent.Female"]].to_csv(),
        FRAME.assign(Males=9, note="x").to_csv(index=False),
        FRAME.set_index("Age").rename_axis(None).to_csv(),
    ],
)
def test_each_form_gives_the_same_ages(write, text):
    assert contents(write("ages.csv", text)) == ([0, 15, 85], [1.5, 3.5], [4, 4])


@pytest.mark.parametrize("table", [COLUMNS, SWAPPED, FRAME.set_axis([3, 2, 1])])
def test_a_table_in_memory(table):
    assert contents(table) == ([0, 15, 85], [1.5, 3.5], [4, 4])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER + "0,1,1\n85+,1,1\n", "line 3: population.agedistfile: the last band, from age 85"),
        (HEADER + "0,1,1\n0,1,1\n9,0,0\n", "line 3: population.agedistfile: age: expected rising"),
        (HEADER + "-1,1,1\n9,0,0\n", "line 2: population.agedistfile: expected an age >= 0"),
        (HEADER + "0,1,1\n5,-1,1\n9,0,0\n", "line 3: population.agedistfile: men: expected a fin"),
        (HEADER + "0,NA,1\n9,0,0\n", "line 2: population.agedistfile: column 2 (Percent Male)"),
        (
            HEADER + "0,5,5\nl,5,5\n9,0,0\n",
            "line 3: population.agedistfile: column 1 (Age): expected",
        ),
        (HEADER + "0,1,0\n9,0,0\n", "women: all weights are 0"),
        (HEADER + "0,0,0\n", "at least two edges"),
        ("Age,Men\n0,1\n9,0\n", "at least 3 columns"),
        ("Age,Women,x,y\n0,1,1,1\n9,0,0,0\n", "line 1: population.agedistfile: cannot tell which"),
    ],
)
def test_faulty_tables(write, faults, text, cause):
    (found,) = faults(agedist=write("ages.csv", text))
    assert cause in found


@pytest.mark.parametrize("table", [{"Age": [0, 1]}, {**COLUMNS, "Age": [0, 1]}, 5])
def test_faulty_tables_in_memory(faults, table):
    (found,) = faults(agedist=table)
    assert found.startswith("agedist: expected")


def test_a_sex_that_is_absent_needs_no_weights(write):
    scenario = load({"population.nummen": 0}, agedist=write("a.csv", HEADER + "0,0,2\n9,0,0\n"))
    assert scenario.config.population.women_ages.cumulative.tolist() == [2]


def test_an_empty_weight_is_zero_with_a_warning(write):
    name = write("a.csv", HEADER + BODY.replace("2,0", "2,"))
    assert contents(name)[2] == [4, 4]
    assert [str(w) for w in load(agedist=name).warnings] == [
        "a.csv, line 3: empty weights count as 0"
    ]


def test_the_default_table():
    edges, men, women = contents(None)
    assert edges == [1, *range(5, 100, 5)]
    assert (men[-1], women[-1]) == pytest.approx((99.7, 99.8))
