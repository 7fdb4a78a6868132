"""Age tables as censuses, the UN and other programs publish them."""

import pandas as pd
import pytest

from simpact.config import load
from simpact.config.age_table import read_ages
from simpact.errors import ConfigError
from simpact.readers import Source

EDGES = [0, 15, 25, 65]
MEN, WOMEN = [1, 2, 3], [40, 50, 60]
RIGHT = (EDGES, [1, 3, 6], [40, 90, 150])
BANDS = ["0-14", "15-24", "25-64"]


def read(text, **options):
    men, women, warnings = read_ages(Source("a.csv", text.encode(), **options))
    assert men.edges.tolist() == women.edges.tolist()
    contents = men.edges.tolist(), men.cumulative.tolist(), women.cumulative.tolist()
    return contents, [str(warning) for warning in warnings]


def wide(header, order="amw", ages=BANDS, sep=","):
    totals = [man + woman for man, woman in zip(MEN, WOMEN, strict=True)]
    columns = {"a": ages, "m": MEN, "w": WOMEN, "t": totals}
    rows = zip(*([*columns[letter], 0][: len(ages)] for letter in order), strict=True)
    return header + "\n" + "".join(sep.join(map(str, row)) + "\n" for row in rows)


def long(header, row, sexes=("Male", "Female")):
    return (
        header
        + "\n"
        + "".join(
            row.format(sex=sex, band=band, start=start, last=end - 1, value=values[index]) + "\n"
            for index, (band, start, end) in enumerate(zip(BANDS, EDGES, EDGES[1:], strict=False))
            for sex, values in zip(sexes, (MEN, WOMEN, [7, 7, 7]), strict=False)
        )
    )


FORMS = [
    wide("Edad,Mujeres,Hombres", "awm", EDGES),
    wide("Âge;Ensemble;Hommes;Femmes", "atmw", EDGES, ";"),
    wide("Alter\tweiblich\tmännlich\tInsgesamt", "awmt", EDGES, "\t"),
    wide("Возраст,Женщины,Мужчины", "awm"),
    wide("年龄,合计,女,男", "atwm"),
    wide("Edad,M,H", "awm"),
    wide("Population by age, sex\nAge;F;M", "awm", sep=";"),
    wide("# Age Women Men", "awm", EDGES, " "),
    wide("Age,Both sexes,Male,Female\nAll ages,156,6,150", "atmw") + "\nSource: the census\n",
    *(
        wide("Age,Men,Women", ages=labels)
        for labels in (
            ["0 - 14", "15 \u2013 24", "25 to 64 years"],
            ["0-15", "15-25", "25-65"],
            ["<15", "[15,25)", "[25,65)"],
            ['"[0,15]"', '"(15,25]"', '"(25,65]"'],
            ["[0:15)", "[15:25)", "[25:65)", "65+"],
            ["Under 15", "15_24", "Age 25-64", "65 and over"],
            ["Moins de 15 ans", "15 à 24 ans", "De 25 a 64 años", "65 y más"],
        )
    ),
    "Age,Men,Women\n25-64,3,60\n15-24,2,50\n0-14,1,40\n",
    "min_age,max_age,men,women\n0,14,1,40\n15,24,2,50\n25,64,3,60\n",
    "LocID,Location,Time,AgeGrp,AgeGrpStart,AgeGrpSpan,PopMale,PopFemale,PopTotal\n"
    "748,Eswatini,2020,0-14,0,15,1,40,41\n748,Eswatini,2020,15-24,15,10,2,50,52\n"
    "748,Eswatini,2020,25-64,25,40,3,60,63\n",
    long("age,sex,value", "{band},{sex},{value}"),
    long("Sex;Age;Population", "{sex};{band};{value}", "MF"),
    long(",Time,Sex,AgeStart,AgeEnd,Value", "0,1985,{sex},{start},{last},{value}"),
    long(
        "IndicatorName,Location,Time,SexId,Sex,AgeId,AgeStart,AgeEnd,Age,Value",
        'Population by age and sex,"Congo, DR",2020,1,{sex},{start},{start},{last},{band},{value}',
        ("Male", "Female", "Both sexes"),
    ),
]


@pytest.mark.parametrize("text", FORMS)
def test_each_form_gives_the_right_ages_and_no_warning(text):
    assert read(text) == (RIGHT, [])


@pytest.mark.parametrize(
    "text",
    [
        "age,value\n0,5\n1,3\n2,1\n",
        ",age,value\n0,0,5\n1,1,3\n2,2,1\n",
        ",Time,Sex,AgeStart,Value\n2,1985,Both sexes,0,5\n5,1985,Both sexes,1,3\n"
        "2,1985,Both sexes,2,1\n",
    ],
)
def test_a_pyramid_of_single_years_serves_both_sexes(text):
    assert read(text) == (([0, 1, 2, 3], [5, 8, 9], [5, 8, 9]), [])


def test_a_pyramid_in_memory():
    ages = load(agedist=pd.DataFrame({"age": BANDS, "value": MEN})).config.population.women_ages
    assert (ages.edges.tolist(), ages.cumulative.tolist()) == RIGHT[:2]


@pytest.mark.parametrize(
    ("text", "edges", "is_named"),
    [
        ("Age,M,F\n0-64,9,9\n65+,1,1\n", [0, 65, 100], True),
        ("Age,M,F\n0,9,9\n40,9,9\n80+,1,1\n", [0, 40, 80, 100], True),
        ("age,value\n0,9\n80,1\n", [0, 80, 100], True),
        ("Age,M,F\n0-99,9000,9000\n100+,1,1\n", [0, 100, 105], False),
    ],
)
def test_an_open_band_gets_an_end(text, edges, is_named):
    (found, _, _), warnings = read(text)
    assert found == edges
    assert [f"from age {edges[-2]} to {edges[-1]}" in each for each in warnings] == [
        True
    ] * is_named


def test_commas_between_thousands():
    text = 'Age,Men,Women\n0-4,"1,500","2,000"\n5-9,"1,000",{}\n'
    assert read(text.format('"1,000"')) == (([0, 5, 10], [1500, 2500], [2000, 3000]), [])
    contents, (warning,) = read(text.format(950))
    assert contents[2] == [2000, 2950]
    assert "taken to mark thousands" in warning


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (wide("Ikä,Miehet,Naiset", ages=EDGES), "'Miehet' for men and 'Naiset' for women"),
        (wide("Age (months),Male,Female", ages=EDGES), "is read in years"),
        (wide("Edad,V,M", ages=EDGES), "'V' for men and 'M' for women"),
        (wide("Leeftijd,M,V", ages=EDGES), "'M' for men and 'V' for women"),
        (wide("Ikä,A,B,C", "amwt", EDGES), "'A' for men and 'B' for women"),
        (wide("Age,Total,Women", ages=EDGES), "'Total' for men"),
        (wide("", "amwt", EDGES), "column 2 for men and column 3 for women"),
        ("\ufeff" + wide("", ages=EDGES).lstrip(), "Cyan would skip it"),
        (wide("NA,NA,NA", ages=EDGES), "'NA,NA,NA' cannot be a row of this table"),
        (wide("Age,Men,Women") + "Not stated,4,4\n", "'Not stated' is left out"),
    ],
)
def test_what_is_unclear_runs_as_in_cyan_and_is_named(text, doubt):
    contents, (warning,) = read(text)
    assert contents == RIGHT
    assert doubt in warning


TWO_YEARS = "Year,Age,Value\n2000,0-4,1\n2000,5-9,1\n2010,0-4,2\n2010,5-9,2\n"
UNCLEAR = wide("Ikä;Yhteensä;Miehet;Naiset", "atmw", EDGES, ";")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (UNCLEAR, "cannot tell .* 'Ikä', 'Yhteensä', 'Miehet', 'Naiset'"),
        (TWO_YEARS, r"line 4: the ages repeat, for '2000' and '2010' in column 1 \(Year\)"),
        (long("age,sex,value", "{band},{sex},{value}", "12"), "how they number the sexes"),
        (long("age,sex,value", "{band},{sex},{value}", ["Male"]), "has no rows for women"),
        (long("Edad,Sexo,Valor", "{band},{sex},{value}", "VM"), "female or both, not 'V'"),
        (long("age,sex,a,b", "{band},{sex},{value},1"), "which columns hold the numbers"),
        (wide("Age,M,F", ages=["0-14", "20-24", "25-64"]), "line 3: expected a band from age 15"),
        (wide("Age,M,F", ages=["0-14", "10-24", "25-64"]), "line 3: .*must not overlap"),
        (wide("Age,M,F", ages=["0-4", "05-Sep", "Oct-14"]), "line 3: .*has made a date of it"),
        (wide("Age,M,F", ages=["0-11 months", "1-4", "5-9"]), "line 2: .*not '0-11 months'"),
    ],
)
def test_what_cannot_be_read_is_named(text, cause):
    with pytest.raises(ConfigError, match=cause):
        read(text)


def test_a_checkpoint_s_table_is_not_refused():
    assert read(UNCLEAR, is_stored=True)[0][0] == EDGES
