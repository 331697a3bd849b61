"""MATPOWER, PGLib-UC and the network's own tables, through `import`, `dispatch` and `show`."""

import json

import pytest

from tests.engine.dispatch.cases import TRIANGLE

approx = pytest.approx

# On 50 MVA. Two circuits join buses 1 and 7, each of 500 MW a radian once the tap is counted.
MATPOWER = """function mpc = pair
mpc.version = '2';
mpc.baseMVA = 50;
%{
mpc.bus = [ 1 2 3 ];
%}
mpc.bus = [
    1  3  0    0  0   0  1;
    7  1  140  0  10  0  1;  % the shunt takes 10 MW
    9  4  500  0  0   0  1;
];
mpc.gen = [
    1, 0, 0, 0, 0, 1, 100, 1, 200, 0;
    7  0  0  0  0  1  100  1  100  10
    7  0  0  0  0  1  100  0  900  0;  7  0  0  0  0  1  100  1  20 ...
        -5;
];
mpc.branch = [
    1  7  0  0.1   0  60  0  0  0  0             1;
    1  7  0  0.05  0  0   0  0  2  2.2918311805  1;
    1  7  0  0.1   0  0   0  0  0  0             0;
    7  9  0  0.1   0  0   0  0  0  0             1;
];
mpc.gencost = [
    2  0  0  2  20  100  0  0  0  0;
    1  0  0  3  0  50  40  1250  100  4250;
    2  0  0  2  1   0  0  0  0  0;
    2  0  0  3  0  70  0  0  0  0;
];
"""


@pytest.fixture
def load(offerlens, tmp_path):
    """Imports files, given by name, and returns what was said."""

    def call(status=0, **files):
        paths = [tmp_path / (name if "." in name else f"{name}.csv") for name in files]
        for path, text in zip(paths, files.values(), strict=True):
            path.write_text(text)
        return offerlens("import", tmp_path / "grid.olcase", *paths, status=status).said

    return call


@pytest.fixture
def case(tmp_path):
    return tmp_path / "grid.olcase"


def figures(offerlens, case, table, name, figure, *flags):
    return {row[name]: float(row[figure]) for row in offerlens("show", case, table, *flags).rows}


def summary(offerlens, case):
    return {row["key"]: row["value"] for row in offerlens("show", case, "summary").rows}


def test_a_matpower_case_with_every_kind_of_element(offerlens, load, case):
    said = load(**{"pair.m": MATPOWER})
    for left_out in "isolated bus 9", "branch 7-9", "generator G3", "branch 1-7#3, not in service":
        assert left_out in said
    offerlens("dispatch", case)
    # The shift of 0.04 radians keeps the second circuit 20 MW below the first.
    assert figures(offerlens, case, "flows", "facility", "mw") == approx({"1-7": 60, "1-7#2": 40})
    assert figures(offerlens, case, "dispatch", "resource", "mw") == approx({"G1": 100, "G2": 55, "G4": -5})
    assert figures(offerlens, case, "lmp", "location", "price") == approx({"1": 20, "7": 50})
    assert float(summary(offerlens, case)["cost"]) == approx(100 + 100 * 20 + 1250 + 15 * 50 - 5 * 70)


def test_a_quadratic_cost_is_within_its_stated_error(offerlens, load, case):
    said = load(
        **{"pair.m": MATPOWER.replace("2  0  0  2  20  100  0", "2  0  0  3  0.04  20  100").replace(" 60 ", " 62.5 ")}
    )
    assert "at most $1.00 an hour" in said
    offerlens("dispatch", case)
    # 105 MW is the middle of a lamination, where the error is largest.
    exact = 0.04 * 105**2 + 20 * 105 + 100 + 1250 + 10 * 50 - 5 * 70
    assert float(summary(offerlens, case)["cost"]) == approx(exact + 1)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("7  1  140", "7  1  1x0", "row 9, column 3 of bus: '1x0' is not a number"),
        ("7  1  140", "7  1  NaN", "row 9, column Pd of bus"),
        ("9  4  500", "7  4  500", "is the number of an earlier bus"),
        ("1, 0, 0,", "5, 0, 0,", "row 13, column bus of gen: '5' is not a bus"),
        ("100  10\n", "100  110\n", "column Pmin of gen"),
        ("100  10\n", "100\n", "needs 10 columns"),
        ("100  4250", "100  1300", "not convex"),
        ("1  0  0  3", "1  0  0  4", "column n of gencost"),
        ("0.05", "0", "row 20, column reactance"),
        ("mpc.gencost", "mpc.other", "no whole mpc.gencost"),
        ("mpc.version = '2';", "mpc.bus(:, 3) = 2;", "never run"),
        ("mpc.baseMVA = 50;", "", "baseMVA"),
    ],
)
def test_a_faulty_matpower_case_is_refused_by_row_and_column(load, case, old, new, said):
    assert said in load(1, **{"pair.m": MATPOWER.replace(old, new)})
    assert not case.exists()


def unit_commitment():
    steam = {
        "must_run": 0,
        "power_output_minimum": 40,
        "power_output_maximum": 100,
        "ramp_up_limit": 30,
        "ramp_down_limit": 60,
        "ramp_startup_limit": 60,
        "ramp_shutdown_limit": 100,
        "time_up_minimum": 2,
        "time_down_minimum": 1,
        "power_output_t0": 0,
        "unit_on_t0": 0,
        "time_up_t0": 0,
        "time_down_t0": 3,
        "startup": [{"lag": 1, "cost": 100}, {"lag": 5, "cost": 900}],
        "piecewise_production": [{"mw": 40, "cost": 1000}, {"mw": 70, "cost": 1600}, {"mw": 100, "cost": 2500}],
    }
    peak = steam | {"must_run": 1, "power_output_minimum": 0, "unit_on_t0": 1, "time_up_t0": 9, "ramp_up_limit": 100}
    peak["piecewise_production"] = [{"mw": 0, "cost": 7}, {"mw": 100, "cost": 8007}]
    return {
        "time_periods": 3,
        "demand": [30, 80, 110],
        "reserves": [0, 0, 20],
        "thermal_generators": {"Steam": steam, "Peak": peak},
        "renewable_generators": {"Wind": {"power_output_minimum": [5, 0, 0], "power_output_maximum": [40, 10, 0]}},
    }


def test_a_unit_commitment_case_commits_by_default(offerlens, load, case):
    load(**{"2020-07-06.json": json.dumps(unit_commitment())})
    offerlens("dispatch", case, "--gap", "0")
    rows = [row for row in offerlens("show", case, "dispatch").rows if row["resource"] == "Steam"]
    assert [(row["time"][:13], row["mw"]) for row in rows] == [
        (f"2020-07-06T0{n}", mw) for n, mw in enumerate(("0", "60", "90"))
    ]
    assert [row["price"] for row in offerlens("show", case, "lmp").rows] == ["0", "80", "80"]
    assert float(summary(offerlens, case)["cost"]) == approx(100 + 1400 + 2200 + 30 * 80 + 3 * 7)
    offerlens("dispatch", case)
    assert summary(offerlens, case)["starts"] == "1"
    offerlens("dispatch", case, "--no-commit")
    assert "starts" not in summary(offerlens, case)
    assert "from 0 to 100" in offerlens("dispatch", case, "--gap", "nan", status=1).said


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('"ramp_up_limit": 30', '"ramp_up_limit": -30', "thermal_generators, Steam, ramp_up_limit"),
        ('"time_periods": 3', '"time_periods": 4', "one value for each of the 4"),
        ('"cost": 2500', '"cost": 1700', "must be convex"),
        ('"mw": 70', '"mw": 170', "must rise"),
        ('"Wind"', '"Peak"', "both a thermal and a renewable"),
        ("}}}", "}", "not valid JSON"),
    ],
)
def test_a_faulty_unit_commitment_case_is_refused_by_field(load, old, new, said):
    assert said in load(1, **{"day.json": json.dumps(unit_commitment()).replace(old, new)})


GRID = TRIANGLE | {"demand": "time,mw\n2025-01-06T00:00,150\n2025-01-06T01:00,150"}


def test_shift_factors_are_shown_for_a_time_and_a_reference(offerlens, load, case):
    load(**GRID, branch_outages="branch,time\nAB,2025-01-06T01:00")
    offerlens("dispatch", case)

    def factors(*flags):
        return list(
            figures(offerlens, case, "shift_factors", "bus", "shift_factor", "--facility", "AC", *flags).values()
        )

    assert factors() == factors("--reference", "load") == approx([2 / 3, 1 / 3, 0])
    assert factors("--reference", "B") == approx([1 / 3, 0, -1 / 3])
    assert factors("--time", "2025-01-06T01:00") == [1, 0, 0]
    assert len(offerlens("show", case, "shift_factors").rows) == 9
    assert "no bus 'Z'" in offerlens("show", case, "shift_factors", "--reference", "Z", status=1).said
    assert "no branch or interface" in offerlens("show", case, "shift_factors", "--facility", "Z", status=1).said
    assert "not for lmp" in offerlens("show", case, "lmp", "--facility", "AC", status=1).said
    offerlens("export", case, case.with_suffix(".xlsx"))


@pytest.mark.parametrize(
    ("table", "text", "said"),
    [
        ("branches", "branch,from_bus,to_bus,reactance\nAD,A,D,0.1", "row 2, column to_bus: 'D' is not a bus"),
        ("branches", "branch,from_bus,to_bus,reactance\nAA,A,A,0.1", "is its from_bus too"),
        ("resources", "resource,participant,capacity_mw,bus\nGD,Elm,5,D", "column bus: 'D' is not a bus"),
        ("interfaces", "interface,branch\nEast,CA", "'CA' is not a branch"),
        ("interfaces", "interface,branch\nAB,AC", "is the name of a branch too"),
        ("interfaces", "interface,branch,limit_mw\nEast,AC,5\nEast,AB,6", "one of several limits"),
        ("facility_limits", "facility,limit_mw\nWest,5", "'West' is not a branch, an interface, a link"),
        ("branch_outages", "branch,time\nCA,2025-01-06T00:00", "'CA' is not a branch"),
        ("initial_states", "resource,online,mw\nGA,false,5", "is not online"),
    ],
)
def test_tables_that_contradict_the_network_are_refused(load, table, text, said):
    load(**GRID)
    assert said in load(1, **{table: text})
