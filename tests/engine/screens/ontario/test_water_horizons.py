"""Water over a week or a month: Offerlens's extension of section 3.3.5."""

from contextlib import nullcontext
from datetime import date
from functools import partial

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from engine import run
from engine.analysis.day_rerun import DayRerunner
from engine.market import inputs
from engine.rulebooks import stable_keys
from tests.engine.builder import NO, UNTESTABLE, YES, Sketch

CONDUCT = "conduct.water"
WEEKLY = {"elg.horizon": "week", "elg.require_pre_dispatch": False, "elg.min_ratios": 2, "elg.reliable_ratios": 2}
GAIN = 24 * ((100 * 10 + 15_950 * 190) - (15_950 * 30 + 15_950 * 30 + 100 * 40))
COST = 24 * (160 * 24_000 - 30 * 16_000)


def by_day(*values, rest=0, days=7):
    return np.repeat([*values, *[rest] * (days - len(values))], 24).tolist()


def misallocated(day_0=date(2025, 1, 6), past=(7, 7), days=7):
    """100 MW run all through the first day, where their past says the second. Demand averages 20,000 MW.

    As offered those days clear at $10 and $200; with the water moved, at $40 both.
    """
    market = Sketch(day_0).honest("BASE", "Alder", 15_950, 10).honest("MID", "Birch", 8000, 40)
    market.honest("PEAK", "Cedar", 1000, 200).unit("H", "Alder", 100, fuel="hydro", energy_limited="true")
    earlier = [each for length in past for each in by_day(0, 100, days=length)]
    market.prices(*earlier, start=-len(earlier)).schedule("H", *earlier, *by_day(100, days=days), start=-len(earlier))
    for hour in range(24):
        market.offer("H", hour, (0, 100))
    return market.demand(*by_day(16_000, 24_000, rest=20_000, days=days))


def in_two_markets():
    return misallocated().add("costs", resource="MID", marginal_cost=40, valid_from="2025-01-07")


@pytest.mark.parametrize(
    ("horizon", "market", "days"),
    [
        ("week", misallocated, 7),
        ("week", in_two_markets, 7),
        ("month", partial(misallocated, date(2024, 2, 1), (31, 31), 29), 29),
    ],
)
def test_a_finding_covers_its_whole_horizon(horizon, market, days):
    """Each of 24 hours adds 1.2 × 160 - 0.8 × 30 = 168. The ratio is $10 against $200."""
    seen = market().run(parameters=WEEKLY | {"elg.horizon": horizon, "elg.impact_hours": 2})
    assert seen.figures("waer", "waer average past_days") == approx([5, 100, 2])
    assert seen.figures("tests", "value threshold", test="impact.water") == approx([24 * 168, 100 * days])
    assert seen.column("reallocation", "revised_mw") == approx(by_day(0, 100, days=days))
    found = seen.one("findings")
    assert found[["hour", "hours", "reliable"]].tolist() == [0, 24 * days, True]
    assert found[["profit_gain", "cost_to_load"]].tolist() == approx([GAIN, COST])
    assert set(seen.column("counterfactuals", "counterfactual")) == {found["counterfactuals"]}
    assert "not the Panel's" in found["caveats"] and "not the Panel's" in seen.notes
    assert seen.figures("persistence", "hours days", test=CONDUCT) == [24 * days, days]


def test_too_few_past_ratios():
    assert (
        misallocated().run(parameters=WEEKLY | {"elg.reliable_ratios": 3}).one("findings")["doubts"] == "thin_history"
    )
    for fewer in {"elg.min_ratios": 3}, {"elg.weeks": 1}:
        assert misallocated().explain(parameters=WEEKLY | fewer).one("tests", test=CONDUCT)["code"] == "few_ratios"


@pytest.mark.parametrize(("first", "last"), [(1, 6), (0, 5)])
def test_a_week_that_the_run_covers_in_part_is_untestable(first, last):
    options = {"parameters": WEEKLY, "first": first, "last": last}
    seen = misallocated().run(**options)
    assert seen.rows("findings").empty and seen.figures("counts", "outcome count", test=CONDUCT) == [UNTESTABLE, 1]
    why = misallocated().explain(day=3, **options).one("tests", test=CONDUCT)["reason"]
    assert "only part of the week" in why and "from 2025-01-06 to 2025-01-12" in why


def test_a_week_in_which_the_run_begins_still_counts_as_history():
    assert misallocated().run(parameters=WEEKLY, first=-3).figures("waer", "date past_days") == ["2025-01-06", 2]


def test_a_plant_that_changes_hands_is_untestable():
    market = misallocated().unit("H", "Elm", 100, fuel="hydro", energy_limited="true", valid_from="2025-01-09")
    assert market.explain(parameters=WEEKLY).one("tests", test=CONDUCT)["code"] == "changed_hands"


@pytest.mark.parametrize(("published", "doubts"), [(40, ""), (39, "no_output")])
def test_a_simulated_schedule_is_relied_on_only_where_the_prices_bear_it_out(published, doubts):
    market = misallocated().prices(*by_day(10, 200, published, rest=40))
    market.rows["schedules"] = [row for row in market.rows["schedules"] if row["time"] < market.origin]
    assert market.run(parameters=WEEKLY).one("findings")["doubts"] == doubts


def with_a_rival():
    """On the second day Cedar asks $500 for its $200 unit, and Alder's costs come from its past offers."""
    market = in_two_markets().schedule("BASE", *[15_950] * 336, start=-336).unit("SWING", "Alder", 10, 45)
    for hour in range(24, 48):
        market.offer("PEAK", hour, (500, 1000))
    return market.schedule("SWING", *[10] * 336, start=-336)


def test_cost_to_load_is_counted_once_with_other_findings():
    """Both put right, the second day falls from $500 to $40."""
    found = with_a_rival().run(parameters=WEEKLY).rows("findings")
    assert len(found) == 25 and found["reliable"].all()
    assert found["cost_to_load"].sum() == approx(24 * (460 * 24_000 - 30 * 16_000))


@pytest.mark.slow
def test_results_do_not_depend_on_windows_cores_or_the_day_that_is_asked_about(monkeypatch):
    market = with_a_rival()
    source, request = market.source(), market.request(parameters=WEEKLY)
    whole = run.run(source, request)
    monkeypatch.setattr(inputs, "WINDOW_DAYS", 3)
    cut = run.run(source, request, cores=run.Cores(2, partial(nullcontext, source)))
    for table in "findings", "tests", "overcharges", "gains", "counts", "funnel", "waer", "waer_history":
        pd.testing.assert_frame_equal(cut[table], whole[table], obj=table)

    found = whole["findings"][whole["findings"]["hours"] > 1]
    keys, figures = set(stable_keys(found, "real_time")), ["key", "impact", "profit_gain", "caveats"]
    for day in map(market.day, (0, 6)):
        trials = DayRerunner(source, request, day, keys)
        for again in run.explain(source, request, day)["findings"], trials.baseline.findings:
            assert again[figures].iloc[0].tolist() == approx(found[figures].iloc[0].tolist())
        assert trials.run(values={"elg.impact_hours": 100}).findings.empty


@pytest.mark.parametrize("seed", range(3))
def test_water_moved_between_days_at_flat_prices_is_invisible_by_day_and_found_by_week(seed):
    random = np.random.default_rng(seed)
    prices = np.array([random.permutation([60, 70, 80, 90, 200, 300, 400]) for _ in range(4)])
    ran = np.where(np.vstack([prices[:3] > 100, prices[3] < 90]), 100, 0)
    hours = np.where(ran.ravel().repeat(24) > 0, random.uniform(90, 100, 4 * 168), 0).round(1)
    market = Sketch().unit("H", "Alder", 100, fuel="hydro", energy_limited="true")
    market.prices(*prices.ravel().repeat(24), start=-504).schedule("H", *hours, start=-504)
    daily = market.run(parameters=WEEKLY | {"elg.horizon": "day", "elg.min_days": 2})
    assert daily.column("waer", "waer") == approx([100] * 3)
    assert daily.column("counts", "count", test=CONDUCT, outcome=[YES, NO]) == [3]
    assert daily.rows("tests", test=CONDUCT).empty
    assert market.run(parameters=WEEKLY).one("tests", test=CONDUCT)["outcome"] == YES
