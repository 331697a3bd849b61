"""What must hold of any market, tried on seeded ones that have something of everything."""

import copy
import re
from datetime import date
from functools import cache

import numpy as np
import pandas as pd
import pytest

from engine.market import inputs
from tests.engine.builder import ISO_NE, ONTARIO, YES, Sketch

DAYS, HISTORY = 3, 3
PARAMETERS = {ONTARIO: {"elg.min_days": 2, "elg.require_pre_dispatch": False, "physical.outage_days": 0}, ISO_NE: {}}
OWNERS = ["Alder", "Alder", "Birch", "Birch", "Cedar", "Cedar"]
both_rulebooks = pytest.mark.parametrize("rulebook", [ONTARIO, ISO_NE])


def busy_market(seed, honest=False):
    """Six fossil units, a hydro plant, an import and a load, over a 25-hour day."""
    random, market = np.random.default_rng(seed), Sketch(date(2025, 11, 1), "America/Toronto", interval_minutes=15)
    hours = np.arange(-24 * HISTORY, 24 * DAYS + 1)
    of_day = (hours - (hours > 25)) % 24

    def cheats(hour, chance):
        return not honest and hour >= 0 and random.random() < chance

    for number, owner in enumerate(OWNERS):
        name, cost = f"G{number}", [10, 70, 20, 55, 30, 160][number]
        market.unit(name, owner, 200, cost, cost=cost, min_mw=35)
        for hour in hours:
            if cheats(hour, 0.06):
                market.offer(name, hour, (cost, 50), (random.integers(300, 900), 200))
            elif cheats(hour, 0.03):
                market.available(name, 20, start=hour, outage="forced")
    market.honest("LAST", "Elm", 900, 1000).unit("MILL", "Birch", 30, 500, kind="load")
    market.unit("TIE", "Fir", 120, kind="import").unit("H", "Alder", 150, fuel="hydro", energy_limited="true")
    for hour, clock_hour in zip(hours, of_day, strict=True):
        alternative = random.integers(45, 55)
        market.add("external_prices", hour, market="New York", price=alternative)
        market.offer("TIE", hour, (alternative * (3 if cheats(hour, 0.3) else 1), 120))
        running = range(1, 6) if not honest and 24 <= hour < 49 else range(15, 20)
        market.offer("H", hour, (0, 150 * (clock_hour in running)))
        level = 410 + 50 * clock_hour if 15 <= clock_hour < 20 else 500 + 20 * clock_hour
        market.demand(*level + random.integers(-30, 30, 4), start=hour, minutes=15, reserve_mw=800)
    return market


@cache
def screened(rulebook):
    market = busy_market(0)
    return market, market.run(rulebook, parameters=PARAMETERS[rulebook])


def assert_same(left, right):
    left, right = (rows.reset_index(drop=True) for rows in (left, right))
    pd.testing.assert_frame_equal(left, right, check_exact=False, atol=1e-6, rtol=1e-9)


def test_the_busy_market_has_every_kind_of_finding():
    kinds = {kind for name in PARAMETERS for kind in screened(name)[1].column("findings", "kind")}
    ontario = {"economic_withholding", "pricing_up", "physical_withholding", "import_pricing", "water_allocation"}
    assert kinds == ontario | {"gte"}


@both_rulebooks
def test_a_market_offered_at_cost_has_no_findings(rulebook):
    seen = busy_market(1, honest=True).run(rulebook, parameters=PARAMETERS[rulebook])
    counts = seen.rows("counts")
    conduct = counts[counts["test"].str.startswith("conduct")].groupby("outcome")["count"].sum()
    assert YES not in conduct and conduct["not_triggered"] > 50
    assert seen.rows("findings").empty


@both_rulebooks
def test_renaming_and_reordering_change_nothing(rulebook):
    market, seen = screened(rulebook)
    names = sorted({row[key] for row in market.rows["resources"] for key in ("resource", "participant")})
    new = {name: f"n{99 - place}" for place, name in enumerate(names)}
    old = {after: before for before, after in new.items()} | {"": ""}
    renamed = copy.deepcopy(market)
    for rows in renamed.rows.values():
        np.random.default_rng(0).shuffle(rows)
        for row in rows:
            row.update({key: new[row[key]] for key in ("resource", "participant") if key in row})
    again = renamed.run(rulebook, parameters=PARAMETERS[rulebook])

    def figures(rows, name_of):
        rows = rows.drop(columns=["key", "caveats", "episode", "reason"], errors="ignore")
        # A counterfactual's key is made from names, so only the number of keys can be compared.
        for column in {"counterfactual", "counterfactuals"} & {*rows}:
            rows[column] = [len(text.split()) for text in rows[column]]
        if "caveat_figures" in rows:
            rows["caveat_figures"] = [" ".join(re.findall(r'"code": "(\w+)', text)) for text in rows["caveat_figures"]]
        for column in {"participant", "resource", "resources", "plant"} & {*rows}:
            rows[column] = ["; ".join(sorted(map(name_of, text.split("; ")))) for text in rows[column]]
        return rows.loc[rows.round(4).sort_values([*rows.select_dtypes("str"), *rows.select_dtypes("number")]).index]

    for table in "findings", "tests", "gains", "dispatch", "structure_by_participant", "persistence", "reallocation":
        assert_same(figures(again.rows(table), old.get), figures(seen.rows(table), str))


DAILY = ["tests", "findings", "references", "gains", "counterfactuals", "reallocation", "structure", "mitigated_offers"]


@both_rulebooks
def test_nothing_after_a_day_changes_its_result(rulebook):
    market, seen = screened(rulebook)
    end, other, changed = market.origin + 49 * 3600, busy_market(7), copy.deepcopy(market)
    for table, rows in market.rows.items():
        later = [row for row in other.rows[table] if row.get("time", 0) >= end]
        changed.rows[table] = [row for row in rows if row.get("time", 0) < end] + later
    changed.add("costs", resource="G1", marginal_cost=500, valid_from=str(market.day(2)))
    changed.unit("G2", "Alder", 333, valid_from=str(market.day(2))).prices(*[900] * 24, start=49)
    again = changed.run(rulebook, parameters=PARAMETERS[rulebook])
    assert again.column("findings", "key") != seen.column("findings", "key")

    def until_then(result, table, column="time"):
        rows = result.rows(table).drop(columns="episode", errors="ignore")
        return rows[rows[column] < end]

    for table in DAILY:
        assert_same(until_then(again, table), until_then(seen, table))
    assert_same(until_then(again, "outages", "start"), until_then(seen, "outages", "start"))


@both_rulebooks
def test_the_edges_of_blocks_change_nothing(rulebook, monkeypatch):
    market, seen = screened(rulebook)
    monkeypatch.setattr(inputs, "WINDOW_DAYS", 1)
    again = market.run(rulebook, parameters=PARAMETERS[rulebook])
    for table in [*DAILY, "counts", "funnel", "episodes", "outages", "waer", "water_factors", "import_index"]:
        assert_same(again.rows(table), seen.rows(table))


@both_rulebooks
def test_explaining_a_day_agrees_with_the_run(rulebook):
    market, seen = screened(rulebook)
    explained, day = market.explain(rulebook, day=1, parameters=PARAMETERS[rulebook]), range(24, 49)
    assert_same(explained.rows("tests", outcome=YES), seen.rows("tests", outcome=YES, hour=day))
    stored = seen.rows("references", hour=day).round(6)
    assert len(stored.merge(explained.rows("references").round(6))) == len(stored) > 0
    assert (
        len(explained.rows("tests", test=["conduct.economic", "conduct.gte"], resource="LAST")["hour"].unique()) == 25
    )


@pytest.mark.parametrize("absent", ["offers", "demand", "costs"])
def test_a_case_that_lacks_a_table_still_runs_and_says_what_is_untestable(absent):
    market = busy_market(3).prices(*[80] * 30)
    del market.rows[absent]
    for rulebook in PARAMETERS if absent in ("offers", "demand") else [ONTARIO]:
        seen = market.run(rulebook, last=0, parameters=PARAMETERS[rulebook])
        assert "untestable" in seen.column("counts", "outcome")
        assert seen.rows("findings").empty == (absent in ("offers", "demand"))
