"""Money is counted once. The joint effect is checked against a plain dispatch of a market with the offers replaced."""

import copy
from functools import cache

import numpy as np
import pytest
from pytest import approx

from engine import rulebooks
from engine.rulebooks import stable_keys
from tests.engine.builder import ISO_NE, ONTARIO, Sketch

HOURS, FLOOR = 8, -50
NYISO, PJM = "nyiso-rt-amp", "pjm-tps"
every_rulebook = pytest.mark.parametrize("rulebook", rulebooks.names())
seeds = pytest.mark.parametrize("seed", range(2))


def city(seed, networked):
    """Four owners with two units each, behind a cable. Some hours they offer far above cost, some at equal prices."""
    random, market = np.random.default_rng(seed), Sketch(price_floor=FLOOR, reference_bus="West" * networked)
    if networked:
        market.add("buses", bus="West", zone="W", load_share=1).add("buses", bus="City", zone="C", load_share=1)
        market.add("branches", branch="Cable", from_bus="West", to_bus="City", reactance=0.1, limit_mw=100)
    market.honest("FAR", "Fir", 100 + 50 * networked, 5, bus="West").honest("LAST", "Fir", 60, 1500, bus="City")
    for number in range(8):
        name, cost = f"G{number}", int(random.choice([30, 30, 45, 60, 70]))
        market.unit(name, "ABCD"[number // 2], 100, cost, cost=cost, bus="City", area="BCA")
        for hour in np.flatnonzero(random.random(HOURS) < 0.45):
            market.offer(name, hour, (int(random.choice([400, 400, 650, 900])), 100))
    market.demand(*random.integers(560, 860, HOURS).tolist(), zone="C")
    simulated = np.array(market.clear().column("hours", "price"))[:HOURS]
    published = np.where(
        random.random(HOURS) < 0.2, None, (simulated * random.choice([0.1, 0.7, 1, 1.2], HOURS)).round(2)
    )
    return market.prices(*published).prices(*published, location="City")


@cache
def screened(rulebook, seed):
    market = city(seed, networked=rulebook == PJM or (seed == 1 and rulebook != ONTARIO))
    return market, market.run(rulebook)


def price_with_costs_offered(market, findings, mark_up):
    """By hour, from a dispatch of the same market with the offers of those findings at cost, times `mark_up`."""
    replaced = {
        (time, name) for time, names in findings[["time", "resources"]].to_numpy() for name in names.split("; ")
    }
    honest = copy.deepcopy(market)
    costs = {row["resource"]: row["marginal_cost"] for row in market.rows["costs"]}
    for row in honest.rows["offers"]:
        if (row.get("time"), row["resource"]) in replaced:
            row["price"] = costs[row["resource"]] * mark_up
    return honest.clear().rows("hours").set_index("time")["price"]


@every_rulebook
@seeds
@pytest.mark.sweep(3)
def test_an_hours_findings_share_their_joint_effect_and_no_more_than_was_paid(rulebook, seed):
    market, seen = screened(rulebook, seed)
    findings, hours = seen.rows("findings"), seen.rows("hours").set_index("time")[:HOURS]
    paid = np.fmin(hours["price"], hours["published_price"])
    assert findings["reliable"].any() and findings.duplicated("time").any()
    for chosen in findings[findings["reliable"]], findings:
        cost = chosen.groupby("time")["cost_to_load"].sum().reindex(hours.index, fill_value=0)
        joint = price_with_costs_offered(market, chosen, 1.1 if rulebook == PJM else 1)[:HOURS]
        assert cost.tolist() == approx(((paid - joint).clip(lower=0) * hours["demand_mw"]).tolist(), abs=1e-3)
        assert (cost <= (paid - FLOOR) * hours["demand_mw"]).all()
    assert (findings["cost_to_load"] >= 0).all()
    assert seen.summary["cost_to_load"] == approx(seen.rows("episodes", reliable=True)["cost_to_load"].sum())


@every_rulebook
@seeds
@pytest.mark.sweep(3)
def test_renaming_changes_no_reliable_finding(rulebook, seed):
    market, seen = screened(rulebook, seed)
    assert reliable_findings(market, rulebook, reverse=True) == reliable_findings(market, rulebook, seen=seen)


def reliable_findings(market, rulebook, reverse=False, seen=None):
    """Under the old names, from a run in which the names sort the other way if `reverse`."""
    names = sorted({row[key] for row in market.rows["resources"] for key in ("resource", "participant")})
    new = {name: f"n{99 - place}" if reverse else name for place, name in enumerate(names)}
    old, renamed = {after: before for before, after in new.items()}, copy.deepcopy(market)
    for row in (row for rows in renamed.rows.values() for row in rows):
        row.update({key: new[row[key]] for key in ("resource", "participant") if key in row})
    rows = (seen or renamed.run(rulebook)).rows("findings", reliable=True).round(2).fillna(0)
    return sorted(
        (row.hour, old[row.participant], sorted(map(old.get, row.resources.split("; "))), row.kind, *figures)
        for row in rows.itertuples()
        for figures in [(row.impact, row.cost_to_load, row.profit_gain)]
    )


def two_that_could_start(owners, sizes=(100, 100), levels=(100, 100)):
    """One of two is needed for 50 MW. Each asks $5,000 an hour of no-load."""
    market = Sketch().honest("BASE", "Elm", 1000, 20).demand(1050, 1050)
    for name, owner, mw, level in zip("XY", owners, sizes, levels, strict=True):
        market.honest(name, owner, mw, 40, min_mw=20)
        market.add("commitment_offers", resource=name, startup_cold=100, no_load=5000)
        market.add("commitment_references", resource=name, startup_cold=100, no_load=level)
        market.add("initial_states", resource=name, online="false")
    return market


@pytest.mark.parametrize("sizes", [(100, 100), (100, 150)])
@pytest.mark.slow
def test_a_payment_that_a_tie_gave_to_one_of_two_owners_is_not_reliable(sizes):
    market = two_that_could_start(("Alder", "Birch"), sizes)
    first = market.run(NYISO).rows("findings", hour=0)
    assert first[["kind", "doubts"]].to_numpy().tolist() == [["guarantee_payment", "tie"]]
    assert reliable_findings(market, NYISO, reverse=True) == reliable_findings(market, NYISO) == []


@pytest.mark.slow
def test_one_owners_equal_units_are_named_together():
    market = two_that_could_start(("Alder", "Alder"))
    found = reliable_findings(market, NYISO)
    assert found[0][:4] == (0, "Alder", ["X", "Y"], "guarantee_payment")
    assert reliable_findings(market, NYISO, reverse=True) == found


@pytest.mark.slow
def test_one_owners_units_of_equal_offers_and_unequal_levels_are_a_tie():
    market = two_that_could_start(("Alder", "Alder"), levels=(100, 5000))
    assert reliable_findings(market, NYISO, reverse=True) == reliable_findings(market, NYISO) == []


def shielding():
    """Neither offer alone moves the price of $200. Together they raise it from $40, on 620 MW."""
    market = Sketch().honest("BASE", "Fir", 500, 10).honest("TOP", "Fir", 500, 200).demand(620)
    return market.unit("A", "Alder", 50, 900, cost=40, area="City").unit("B", "Birch", 100, 900, cost=40, area="City")


def test_findings_with_no_effect_alone_share_by_the_mw_that_failed():
    seen = shielding().run(ISO_NE)
    assert seen.column("findings", "cost_to_load", kind="cae") == approx([160 * 620 / 3, 160 * 620 * 2 / 3])
    assert seen.column("overcharges", "effect", kind="cae") == [0, 0]


def test_an_admitted_finding_shares_as_a_reliable_one_does():
    """The published $20 bears out neither, and leaves nothing. At $500 neither is reliable, and both have an effect."""
    assert shielding().prices(20).run(ISO_NE).rows("findings")["cost_to_load"].sum() == 0
    market = shielding().prices(500)
    keys = stable_keys(market.run(ISO_NE).rows("findings"), "real_time").tolist()
    one, both = (market.run(ISO_NE, admitted=frozenset(keys[:count])).rows("overcharges") for count in (1, 2))
    assert one[["counted", "cost_to_load"]].to_numpy().tolist() == [[True, 0], [False, 160 * 620]]
    assert both["cost_to_load"].tolist() == approx([160 * 620 / 3, 160 * 620 * 2 / 3])


def test_each_interval_is_held_to_its_own_published_price():
    market = Sketch(interval_minutes=15).honest("BASE", "Alder", 500, 10).honest("MID", "Birch", 100, 60)
    market.unit("G", "Alder", 100, 400, cost=30).demand(650, 650, 650, 650, minutes=15)
    seen = market.prices(400, 900, 160, 50, minutes=15).run()
    assert seen.summary["cost_to_load"] == approx(650 * (340 + 340 + 100 + 0) / 4)


def test_zonal_prices_bound_the_cost_where_no_system_price_is_published():
    market = Sketch().honest("BASE", "Alder", 500, 10).honest("MID", "Birch", 100, 60).unit("G", "Alder", 100, 400, 30)
    market.demand(450, zone="N").demand(200, zone="S").prices(300, location="N").prices(200, location="S")
    assert market.run().summary["cost_to_load"] == approx(450 * 240 + 200 * 140)


def test_a_make_whole_payment_is_added_once_though_two_types_fail():
    """For reliability it gives 50 MW at $40, is paid $20 for them, and asks $2,000 of no-load on a level of $500."""
    market = Sketch().honest("BASE", "Birch", 2000, 20).honest("MORE", "Cedar", 2000, 21).demand(1000)
    market.honest("R", "Alder", 100, 40, min_mw=50).schedule("R", 50, reason="reliability")
    market.add("commitment_offers", resource="R", startup_cold=100, no_load=2000)
    seen = market.add("commitment_references", resource="R", startup_cold=100, no_load=500).run(ISO_NE)
    assert seen.rows("findings")[["kind", "cost_to_load"]].to_numpy().tolist() == [["rcm", 750], ["su_nl", 750]]
