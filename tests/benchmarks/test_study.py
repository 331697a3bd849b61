"""What the detection study plants, that its tables give nothing away, and that it keeps its runs."""

import subprocess
import sys
from datetime import date

import numpy as np
import pandas as pd
import pytest

from benchmarks.detection import honest, measure, planting, real_offers, tables, trials
from benchmarks.detection.study import Study
from engine import rulebooks, run
from engine.errors import Refusal
from engine.market.source import MemorySource
from storage import api
from tests.paths import ROOT

BLIND = """
import sys
from benchmarks.detection import honest, planting, tables, truth
print(*sys.modules, sep="\\n")
"""


@pytest.fixture(scope="module")
def year():
    twin = honest.make("steep", 2, (1, 365))
    return twin, *planting.plant(twin.market, np.random.default_rng(2))


@pytest.mark.slow
def test_making_planting_and_billing_load_no_rulebook_screen_or_dispatch():
    done = subprocess.run([sys.executable, "-c", BLIND], cwd=ROOT, capture_output=True, text=True, check=True)
    used = done.stdout.splitlines()
    assert "benchmarks.detection.clearing" in used
    rules = "engine.rulebooks", "engine.parameters", "engine.references", "engine.screens", "engine.dispatch"
    assert not [name for name in used if name.startswith(rules)]


def test_every_kind_is_planted_and_every_circumstance_arises(year):
    twin, _, exercises = year
    assert len({it.kind for it in exercises}) == 17
    assert len({it.size for it in exercises if it.kind == planting.UNDER}) == 8
    assert {honest.CIRCUMSTANCES[place] for place in np.unique(twin.circumstance)} == {*honest.CIRCUMSTANCES} - {
        "honest rebid"
    }


def test_nothing_changes_but_what_is_listed_and_no_unit_has_two_exercises_on_a_day(year):
    twin, planted, exercises = year
    listed = np.zeros(planted.called.shape, dtype=int)
    for it in exercises:
        listed[it.periods, list(it.units)] += 1
    assert not (planted.book.differs(twin.market.book) & (listed == 0)).any()
    assert listed.max() == 1
    assert (np.diff(planted.book.price) >= 0).all()
    assert (np.diff(planted.book.mw) >= 0).all()


def test_shifted_water_is_all_used_on_its_day(year):
    twin, planted, exercises = year
    for it in (it for it in exercises if it.kind == planting.WATER):
        before, after = (market.book.mw[it.periods, it.units[0], 0] for market in (twin.market, planted))
        assert after.sum() == pytest.approx(before.sum(), abs=1.2)
        assert after @ planted.demand[it.periods] < before @ planted.demand[it.periods]


def test_both_markets_fill_the_same_columns_and_honest_meters_are_noisy():
    trial = trials.made_up("five-minute", 1, (1, 2))
    unplanted, planted = (trial.tables(each, "exact") for each in (False, True))
    assert not unplanted["offers"].equals(planted["offers"])
    for name, rows in unplanted.items():
        assert rows.isna().any().equals(planted[name].isna().any()), name
    running = unplanted["schedules"].query("dispatch_mw > 50")
    assert (running["metered_mw"] != running["dispatch_mw"]).mean() > 0.9
    for offers in unplanted["offers"], planted["offers"]:
        assert ((offers["minutes"] == 5) & (offers["reason"] != "")).any()


def test_costs_are_exact_wrong_by_a_tenth_or_absent(year):
    exact, rough, none = (tables.costs(year[0], state) for state in tables.COSTS)
    assert set((rough["costs"]["b"] / exact["costs"]["b"]).dropna().round(6)) == {0.9, 1.1}
    assert none == {}


@pytest.mark.parametrize("shape", ["smooth", "five-minute"])
def test_the_products_dispatch_gives_the_studys_prices_from_its_tables(shape):
    """Two independent clearings, once the losses and shortfalls that no table holds are taken out."""
    twin = honest.make(shape, 3, (1, 2))
    market = twin.market
    market.book.delivers[:] = 1
    market.feed_limit[: market.per_day] -= 250
    market = market.part(slice(None))
    given = tables.all_but_costs(twin, market)
    given["demand"]["mw"] = market.demand
    prices = run.run(MemorySource(given), run.RunRequest())["lmp"].pivot(index="time", columns="location")["price"]
    assert (market.cleared.pocket_price > market.cleared.price).any()
    assert prices["Hub"].to_numpy() == pytest.approx(market.cleared.price)
    assert prices["Port"].to_numpy() == pytest.approx(market.cleared.pocket_price)


def test_a_run_is_kept_and_not_made_again(tmp_path, capsys):
    trial, study = trials.made_up("steep", 1, (2, 4)), Study({"pjm": rulebooks.built_in("pjm-tps")}, tmp_path)
    first = study.scores([(trial, ["exact"])])
    assert capsys.readouterr().err.count("s of CPU") == 2
    again = study.scores([(trial, ["exact"])])
    assert capsys.readouterr().err == ""
    assert first.runs["honest_hours"][0] == 4 * 24 * 31
    pd.testing.assert_frame_equal(first.runs, again.runs)


def test_planting_in_a_real_case_moves_its_published_prices_as_the_merit_order_moves(tmp_path):
    """Demand of 150 MW takes the offers of $10 and $30, and $32 was published. At $50, the second makes that $52."""
    times = pd.date_range("2025-01-01", periods=48, freq="h").strftime("%Y-%m-%dT%H:%M")
    files = {
        "resources": pd.DataFrame({"resource": ["A", "B"], "participant": ["Ash", "Birch"], "capacity_mw": 100}),
        "offers": pd.DataFrame({"time": times.repeat(2), "resource": ["A", "B"] * 48, "price": [10, 30] * 48}),
        "demand": pd.DataFrame({"time": times, "mw": 150}),
        "prices": pd.DataFrame({"time": times, "price": 32}),
    }
    files["offers"]["mw"] = 100
    (folder := tmp_path / "files").mkdir()
    for name, rows in files.items():
        rows.to_csv(folder / f"{name}.csv", index=False)
    api.import_files(path := tmp_path / "real.olcase", folder)
    case = real_offers.read(path, date(2025, 1, 2))
    planted = case.market.part(slice(None))
    planted.book.price[24:, 1] = 50
    copy = case.with_offers_of(planted)
    assert copy["prices"].sort_values("time")["price"].tolist() == [32] * 24 + [52] * 24
    assert copy["offers"].query("resource == 'B'").sort_values("time")["price"].tolist() == [30] * 24 + [50] * 24
    with pytest.raises(Refusal, match="whole days around 2025-03-01"):
        real_offers.read(path, date(2025, 3, 1))


@pytest.mark.parametrize("flags", [["--seeds", "0"], ["--case", "x"], ["--set", "x"], ["--set", "nonsense=1"]])
def test_bad_flags_are_refused(flags):
    with pytest.raises(SystemExit, match="2"):
        measure.main(flags)
