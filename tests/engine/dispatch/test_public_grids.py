"""Published grids, against results on which two other solvers agree."""

import csv
import os

import pytest

from tests.outside import SHARED

GRIDS = SHARED / "data" / "grids"
LINEAR = [
    *("5_pjm", "14_ieee", "30_ieee", "30_ieee__api", "57_ieee", "118_ieee", "118_ieee__api", "300_ieee"),
    *("1354_pegase", "2869_pegase"),
]

pytestmark = pytest.mark.skipif(not GRIDS.is_dir(), reason="the public grids are not beside the checkout")


def expected(name):
    with (GRIDS / "expected" / name).open() as file:
        return list(csv.DictReader(file))


def cost(offerlens, case):
    return next(float(row["value"]) for row in offerlens("show", case, "summary").rows if row["key"] == "cost")


@pytest.mark.parametrize("short_name", [*LINEAR, "24_ieee_rts"])
@pytest.mark.sweep(2)
def test_optimal_power_flow(offerlens, tmp_path, short_name):
    name, case = f"pglib_opf_case{short_name}", tmp_path / "grid.olcase"
    objective = next(float(row["objective"]) for row in expected("objectives.csv") if row["case"] == name)
    offerlens("import", case, GRIDS / "pglib-opf" / f"{name}.m")
    for solver in "auto", "lp":
        offerlens("dispatch", case, "--solver", solver)
        assert cost(offerlens, case) == pytest.approx(objective, rel=1e-6 if short_name in LINEAR else 1e-3)
        if short_name in LINEAR:
            prices = {row["location"]: float(row["price"]) for row in offerlens("show", case, "lmp").rows}
            assert prices == pytest.approx(
                {row["bus"]: float(row["lmp"]) for row in expected(f"{name}.lmp.csv")}, abs=1e-3
            )


@pytest.mark.slow
def test_a_week_and_a_year_of_rts_gmlc(offerlens, tmp_path):
    case = tmp_path / "grid.olcase"
    offerlens("import", case, GRIDS / "rts-gmlc-2020")
    offerlens("dispatch", case)
    assert cost(offerlens, case) == pytest.approx(352_621_025.22, abs=0.01)
    assert len({row["time"] for row in offerlens("show", case, "constraints").rows}) == 2442

    offerlens("dispatch", case, "--from", "2020-01-01", "--to", "2020-01-07")
    prices = {(row["time"][:16], row["location"]): float(row["price"]) for row in offerlens("show", case, "lmp").rows}
    wanted = {(row["time"], row["bus"]): float(row["lmp"]) for row in expected("rts-gmlc-2020-01-01.lmp.csv")}
    assert prices == pytest.approx(wanted, abs=1e-3)


@pytest.mark.skipif(not os.environ.get("OFFERLENS_SLOW"), reason="it takes a minute: set OFFERLENS_SLOW=1")
def test_a_commitment_of_rts_gmlc_lies_in_the_known_range(offerlens, tmp_path):
    case = tmp_path / "grid.olcase"
    offerlens("import", case, GRIDS / "pglib-uc" / "2020-07-06.json")
    offerlens("dispatch", case)
    assert 3_722_397 <= cost(offerlens, case) <= 3_752_347 * 1.01
    assert [float(row["lower_bound"]) <= 3_752_347 for row in offerlens("show", case, "commitment_horizons").rows] == [
        True
    ]
