import pandas as pd
import pytest

from tests.oracles import DATA


@pytest.mark.parametrize(
    "content",
    [
        "unit,output\nG1,350.24\nG2,400\nG3,200\n",
        "Table 4: best dispatch\n\nUnit;Proposed (MW)\nP1;350,24\nP2;400\nP3;200\n",
        "G3\tG2\tG1\n200\t400\t350.24\n",
        "P1 P2 P3\n350.24 400 200\n",
        "hour,unit,p\n1,1,350.24\n1,2,400\n1,3,200\n",
    ],
)
def test_a_papers_dispatch_lies_below_the_bound_because_it_is_short(cli, file, content):
    ran = cli("check", "three_unit_a_losses", file("paper.txt", content), "--json")
    assert (ran.status, ran.json["below_bound"], ran.json["gap"]) == (1, True, None)
    assert (ran.json["objective"], ran.json["bound"]) == pytest.approx((9410.84, 9411.4463), abs=0.01)
    assert [violation["rule"] for violation in ran.json["violations"]] == ["balance"]


def test_a_feasible_dispatch_gets_its_gap(cli, file):
    ran = cli("check", "three_unit_a", file("paper.csv", "unit,p\nG1,300\nG2,400\nG3,200\nTotal,900\n"))
    assert (ran.status, "gap       0.3807 %" in ran.out, "ignored Total" in ran.err) == (0, True, True)


def test_a_schedule_either_way_round(cli, file):
    table = pd.read_csv(DATA / "kazarlis10_solution.csv", index_col="hour")
    for typed in (table, table.T.rename_axis("unit").astype(object).replace(0, "-")):
        ran = cli("check", "kazarlis10", file("paper.csv", typed.to_csv()), "--no-bound", "--json")
        assert (ran.status, ran.json["objective"]) == (0, pytest.approx(563937.69, abs=0.005))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("unit,p\nG1,300\nG2,400\n", "no values for unit G3"),
        ("unit,p\nG1,300\nG2,400\nX7,200\n", "unknown unit 'X7'"),
        ("unit,p\nG1,300\nG2,4OO\nG3,200\n", "row 3, column p: '4OO' is not a number"),
        ("unit,GA,PSO\nG1,1,1\nG2,1,1\nG3,1,1\n", "name the column of outputs"),
        ("G1,G1,G2,G3\n1,1,1,1\n", "given twice"),
        ("unit,p (kW)\nG1,1\nG2,1\nG3,1\n", "must be in MW"),
    ],
)
def test_bad_tables(cli, file, content, cause):
    ran = cli("check", "three_unit_a", file("paper.csv", content))
    assert (ran.status, "paper.csv" in ran.err, cause in ran.err) == (2, True, True)
