"""Energy-limited plants (section 3.3)."""

from datetime import date

import pytest
from pytest import approx

from tests.engine.builder import EXEMPT, NO, ONLY_ABOVE, UNTESTABLE, YES, Sketch, around

CONDUCT = "conduct.water"
REAL_TIME_ALONE = {"elg.require_pre_dispatch": False}
SHORT_HISTORY = REAL_TIME_ALONE | {"elg.min_days": 2}


def day_of(*values, rest=0, hours=24):
    return [*values, *[rest] * (hours - len(values))]


def hydro(market, name, owner="Alder", mw=100, **columns):
    return market.unit(name, owner, mw, **{"fuel": "hydro"} | columns, energy_limited="true")


def with_ratios(market, name, *ratios, **columns):
    """Schedules that give these ratios on `priced` days, the last of them on the day under test."""
    for day, ratio in enumerate(ratios, 1 - len(ratios)):
        market.schedule(name, *day_of(100 - ratio, ratio), start=24 * day, **columns)
    return market


def priced(days, market=None, **columns):
    """Energy earns $100 in a day's second hour and nothing in the others."""
    return (market or Sketch()).prices(*day_of(0, 100) * (days + 1), start=-24 * days, **columns)


def plants(ratios, **columns):
    market = priced(max(map(len, ratios.values())) - 1)
    for name, series in ratios.items():
        with_ratios(hydro(market, name, name, **columns), name, *series)
    return market


def outcomes(market, parameters=REAL_TIME_ALONE):
    return market.explain(parameters=parameters).rows("tests", test=CONDUCT).set_index("resource")["outcome"].to_dict()


def test_table_2():
    market = with_ratios(
        hydro(priced(2).prices(*day_of(80, 100, 100, rest=20), stage="real_time"), "P"), "P", 90, 90, 0
    )
    seen = market.available("P", *day_of(100, 100, 100)).run(parameters=SHORT_HISTORY | {"elg.materiality": 0.9})
    assert seen.figures("waer", "waer average") == approx([80, 90])
    assert seen.column("reallocation", "revised_mw") == approx(day_of(50, 25, 25))
    assert seen.one("tests", test="impact.water", saying="lacks offers and demand")["outcome"] == UNTESTABLE
    assert seen.one("tests", test="profit.water", saying="lacks offers and demand")["outcome"] == UNTESTABLE


def test_each_limit_of_the_conduct_test():
    """With 90 days the limit is the second lowest past ratio, or 85% of the average. Day -91 is not counted."""
    ratios = {f"bottom{ratio}": [1, 20, 40, *[90] * 88, ratio] for ratio in around(40)}
    ratios |= {f"material{ratio}": [*[82] * 90, ratio] for ratio in around(69.7)}
    ratios |= {f"days{days}": [*[90] * days, 10] for days in (29, 30, 31)}
    ratios |= {f"of{days}": [20, *[90] * (days - 1), 30] for days in (49, 50)}
    found = outcomes(plants(ratios))
    assert [found[name] for name in ratios] == [YES, NO, NO, YES, NO, NO, UNTESTABLE, YES, YES, NO, YES]


@pytest.mark.parametrize(("highest", "outcome"), list(zip(around(50), [EXEMPT, EXEMPT, YES], strict=True)))
def test_the_days_highest_price_must_exceed_fifty_dollars(highest, outcome):
    market = plants({"P": [90, 90, 10]}).prices(highest, start=1, stage="real_time")
    assert outcomes(market, SHORT_HISTORY) == {"P": outcome}


def test_a_day_under_the_screen_has_its_ratio_and_counts_as_history():
    seen = plants({"P": [90, 70, 10]}).prices(30, start=-23, stage="real_time").run(first=-1, parameters=SHORT_HISTORY)
    assert seen.column("waer", "waer") == approx([70, 10])
    assert seen.column("waer", "average") == approx([90, 80])
    assert seen.column("waer_history", "waer") == approx([90])


def test_both_stages_must_be_low():
    market = priced(2, priced(2, stage="real_time"), stage="pre_dispatch")
    for name, real, ahead in ("both", 10, 10), ("real", 10, 90), ("ahead", 90, 10), ("unknown", 10, None):
        with_ratios(hydro(market, name), name, 90, 90, real, stage="real_time")
        if ahead:
            with_ratios(market, name, 90, 90, ahead, stage="pre_dispatch")
    assert outcomes(market, {"elg.min_days": 2}) == {"both": YES, "real": NO, "ahead": NO, "unknown": UNTESTABLE}
    seen = market.run(parameters=SHORT_HISTORY)
    assert seen.column("tests", "resource", outcome=YES, saying="real time alone") == ["unknown"]


def test_a_plants_units_are_added_up_and_availability_is_never_below_the_schedule():
    """60 MWh at $10 and 30 at $100, against an ideal of 30 at $100 and 60 at $40."""
    market = Sketch().prices(*day_of(10, 100, 40))
    hydro(hydro(market, "A", mw=50, plant="Falls"), "B", mw=50, plant="Falls", fuel="gas")
    market.schedule("A", *day_of(50, 30)).schedule("B", *day_of(10)).available("A", 5, start=1).available(
        "B", 0, start=1
    )
    assert market.run().figures("waer", "plant waer") == ["Falls", approx(100 * 3600 / 5400)]


def test_days_with_no_ratio():
    market = hydro(Sketch(), "P").prices(*day_of(0, 100) * 2, *day_of(None, 100), *[-5] * 24, *day_of(0, 100))
    seen = market.schedule("P", *day_of(50, 50, None), *day_of(), *day_of(50, 50) * 3).run()
    assert seen.column("waer", "date") == ["2025-01-10"]


@pytest.mark.parametrize(("day", "hours"), [(date(2025, 3, 9), 23), (date(2025, 11, 2), 25)])
def test_a_day_on_which_the_clocks_change(day, hours):
    market = hydro(priced(2, Sketch(day, "America/Toronto"), stage="real_time"), "P")
    market.rows["prices"] = market.rows["prices"][:48]
    market.schedule("P", *day_of(0, 100) * 2, start=-48).schedule("P", *day_of(100, hours=hours), 0)
    seen = market.prices(*[20] * (hours - 1), 80, 999).run(last=0, parameters=SHORT_HISTORY)
    assert seen.one("waer")["waer"] == approx(25)
    assert seen.column("reallocation", "revised_mw") == approx([0] * (hours - 1) + [100])
    assert seen.one("persistence")["hours"] == hours


def test_a_plant_that_ran_in_every_hour_keeps_its_lowest_as_a_floor():
    """The ideal puts all 98 MWh into the dear hour, but the floor of 2 MW leaves only 52 for it."""
    market = with_ratios(hydro(priced(2), "P"), "P", 100, 100, 0).schedule("P", *day_of(52, rest=2), stage="real_time")
    seen = market.run(parameters=SHORT_HISTORY)
    assert seen.column("reallocation", "revised_mw") == approx(day_of(2, 52, rest=2))
    assert seen.one("reallocation", hour=0)["slack"] == approx((98 - 52) * 100)


def test_known_hourly_limits_bind_the_reallocation():
    market = plants({"P": [90, 90, 0]}).add("plant_limits", 1, plant="P", max_mw=60)
    seen = market.run(parameters=SHORT_HISTORY)
    assert seen.column("reallocation", "revised_mw") == approx(day_of(40, 60))
    assert seen.one("reallocation", hour=0)["slack"] == approx(3000)


def test_a_plant_can_be_excluded_by_name():
    market = plants({"Beck": [90, 90, 0], "Falls": [90, 90, 0]})
    assert outcomes(market, SHORT_HISTORY | {"exempt.plants": "Beck"}) == {"Beck": EXEMPT, "Falls": YES}


def misallocated(peak, owners=("Alder",)):
    """100 MWh run in the first hour, where their past says the second. Demand averages 20,000 MW.

    As offered those hours clear at $10 and `peak`; with the water moved, at $40 both.
    """
    market, mw = Sketch().prices(*day_of(0, 100) * 2, start=-48), 100 / len(owners)
    market.honest("BASE", "Alder", 15_950, 10).honest("MID", "Birch", 8000, 40).honest("PEAK", "Cedar", 1000, peak)
    for number, owner in enumerate(owners):
        name = f"H{number}"
        hydro(market, name, owner, mw).schedule(name, *day_of(0, mw) * 2, *day_of(mw), start=-48).offer(
            name, 0, (0, mw)
        )
    return market.demand(*day_of(16_000, 24_000, rest=20_000))


def test_the_impact_weighs_hours_by_1_2_and_0_8_and_must_exceed_150_dollars():
    """1.2 × (185 - 40) + 0.8 × (10 - 40) = 150."""
    rows = [misallocated(peak).run(parameters=SHORT_HISTORY).one("tests", test="impact.water") for peak in around(185)]
    assert [row["value"] for row in rows] == approx(around(150, 0.012))
    assert [row["outcome"] for row in rows] == ONLY_ABOVE


GAIN = (100 * 10 + 15_950 * 190) - (15_950 * 30 + 15_950 * 30 + 100 * 40)


def test_a_water_finding():
    seen = misallocated(200, ("Alder", "Alder")).run(parameters=SHORT_HISTORY)
    assert seen.figures("findings", "hour kind resources hours") == [0, "water_allocation", "H0; H1", 24]
    figures = seen.figures("findings", "impact profit_gain cost_to_load efficiency_loss")
    assert figures == approx([168, GAIN, 160 * 24_000 - 30 * 16_000, 50 * (200 + 40) - 50 * (10 + 40)])
    assert "H0 rests on real time alone" in seen.one("findings")["caveats"]
    assert "2 of the 90 days" in seen.one("findings")["caveats"]
    found = seen.one("findings")
    assert "The impact is their difference times its 24 hours." in found["caveats"]
    assert found["impact"] == approx(24 * (found["price"] - found["competitive_price"]))
    assert seen.column("funnel", "count", track="Water") == [1] * 5


def test_a_water_finding_is_not_reliable_when_the_weighted_error_exceeds_the_impact():
    """1.2 × 141 + 1 × 35 is more than 168."""
    finding = misallocated(200).prices(59, 5, start=1).run(parameters=SHORT_HISTORY).one("findings")
    assert [finding["replication_error"], finding["reliable"]] == [approx(1.2 * 141 + 35), False]


def test_a_water_finding_is_not_reliable_on_a_day_that_runs_short():
    market = misallocated(200).available("MID", 0, start=2, outage="planned").prices(40, start=2)
    assert market.run(parameters=SHORT_HISTORY).figures("findings", "impact reliable") == [approx(168), False]


def test_rivals_plants_are_moved_apart():
    """Either half alone leaves demand on the peaker's edge, so only the night's price moves."""
    seen = misallocated(200, ("Alder", "Elm")).run(parameters=SHORT_HISTORY)
    assert seen.column("tests", "value", test="impact.water") == approx([-24, -24])


def test_contracts_and_positions_enter_the_daily_profit():
    market = misallocated(200).add("positions", participant="Alder", kind="forward", mw=1000, price=50)
    seen = market.add("contracts", resource="H0", kind="regulated", price=33).run(parameters=SHORT_HISTORY)
    assert seen.one("findings")["profit_gain"] == approx(GAIN + 100 * 30 - 1000 * (160 - 30))


def test_an_owner_with_only_the_plant_loses():
    seen = misallocated(200, ("Elm",)).run(parameters=SHORT_HISTORY)
    assert seen.figures("tests", "value outcome", test="profit.water") == [approx(100 * (10 - 40)), NO]


def test_water_is_valued_at_the_plants_schedule_even_where_its_offers_are_missing():
    """The simulation lacks the plant, so the first hour stays at $40, and the second falls from $200 to $40."""
    market = misallocated(200, ("Elm",)).add("costs", resource="H0", marginal_cost=3)
    market.rows["offers"] = [row for row in market.rows["offers"] if row["resource"] != "H0"]
    seen = market.run(parameters=SHORT_HISTORY)
    assert seen.figures("gains", "mw competitive_mw cost_increase profit_gain") == approx([100, 100, 0, 0])


def test_a_shared_plant_is_its_main_owners_and_only_that_owners_units_count():
    market = misallocated(200, ("Elm", "Alder", "Alder", "Alder"))
    for row in market.rows["resources"][3:]:
        row["plant"] = "Falls"
    finding = market.run(parameters=SHORT_HISTORY).one("findings")
    assert [finding["participant"], finding["profit_gain"]] == ["Alder", approx(GAIN + 25 * 30)]


def test_500_mw_of_water_displace_300_mw_of_imports():
    """Section 3.3.3's example: pre-dispatch falls from $200 to $140, and the HOEP from $150 to $120."""
    market = Sketch().prices(*day_of(0, 100) * 2, start=-48).honest("BASE", "Alder", 1000, 10)
    for price, mw in (120, 200), (140, 100), (150, 100), (200, 300):
        market.honest(f"B{price}", "Birch", mw, price)
    hydro(market, "H", mw=500).schedule("H", *day_of(0, 500) * 2, *day_of(500), start=-48).offer("H", 0, (0, 500))
    market.unit("TIE", "Fir", 300, 145, kind="import").demand(1750, start=1, stage="pre_dispatch")
    seen = market.demand(*day_of(700, 1650, rest=700)).run(parameters=SHORT_HISTORY)
    steps = "extra_mw pre_dispatch_price competitive_pre_dispatch_price net_imports_mw competitive_net_imports_mw"
    figures = seen.figures("counterfactuals", steps + " price competitive_price", hour=1)
    assert figures == approx([500, 200, 140, 300, 0, 150, 120])


def factor(seen, name, plant="P"):
    return seen.figures("water_factors", "value usual marked", factor=name, plant=plant)


def test_an_ordinary_day_marks_no_factor():
    seen = plants({"P": [90, 90, 10], "Q": [90, 90, 90]}).run(parameters=SHORT_HISTORY)
    five_and_ours = ["forecast_error", "minimum_flow", "river_constrained", "low_energy", "trend", "common_cause"]
    assert seen.column("water_factors", "factor") == five_and_ours
    assert not seen.rows("water_factors")["marked"].any()


def test_the_other_factors():
    market = hydro(priced(20), "P", river="Madawaska").unit("RUN", "Birch", 50, fuel="hydro", river="Madawaska")
    with_ratios(market, "P", *[90] * 13, *[60] * 7, 0).schedule("P", *day_of(13, rest=1), stage="real_time")
    market.available("P", 50, 50, 50, start=5, outage="segregated")
    for day, miss, constrained in (-2, 2, 25), (-1, 4, 15), (0, 30, 50):
        early = [price + miss for price in day_of(0, 100)]
        market.prices(*early, start=24 * day, stage="pre_dispatch", lead_hours=5)
        market.schedule("RUN", 20, start=24 * day, dispatch_mw=constrained)
    seen = market.run(parameters=SHORT_HISTORY)
    assert factor(seen, "forecast_error") == [approx(30), approx(3), True]
    assert factor(seen, "minimum_flow") == [1, 0, True]
    assert factor(seen, "river_constrained") == [30, 5, True]
    assert factor(seen, "low_energy") == [36, 100, True]
    assert factor(seen, "trend") == [approx(60), approx(79.5), True]
    assert factor(seen, "segregated_mode")[::2] == [3, True]


def test_a_common_cause_is_the_share_of_other_owners_plants_that_were_low():
    market = plants({"P": [90, 90, 10], "Q": [90, 90, 10]}, river="Ottawa")
    for name, owner, today in ("OWN", "P", 10), ("R", "R", 90), ("S", "S", 90), ("T", "S", 90):
        with_ratios(hydro(market, name, owner), name, 90, 90, today)
    seen = market.run(parameters=SHORT_HISTORY)
    assert factor(seen, "common_cause")[::2] == [25, True]
    assert factor(seen, "river_neighbours")[::2] == [1, True]
    assert seen.figures("water_days", "plants_tested plants_triggered owners_low share_low") == [6, 3, 2, 50]
    assert "3 of the 3 plant-days" in seen.notes and "Monday 2025-01-06" in seen.notes


def test_a_marked_factor_does_not_stop_the_finding():
    seen = misallocated(200).available("H0", 90, start=9, outage="segregated").run(parameters=SHORT_HISTORY)
    assert "Other factors to weigh for H0: segregated mode." in seen.one("findings")["caveats"]


def battery(*today, **columns):
    """Energy earns $100 in the second hour and $80 in the fifth. On past days the store earned all that it could."""
    market = Sketch().prices(*day_of(0, 100, 0, 0, 80) * 3, start=-48)
    market.unit("B", "Alder", 100, fuel="battery", kind="storage", **columns)
    return market.schedule("B", *day_of(-100, 100) * 2, *day_of(*today), start=-48)


def test_storage_is_judged_on_what_it_discharges_outside_the_hours_in_which_it_charges():
    """It charges in the $100 hour, so its 50 MWh could earn $80 at best. It sells 10 of them at that."""
    seen = battery(0, -50, 0, 40, 10).run(parameters=SHORT_HISTORY)
    assert seen.figures("waer", "energy_mwh waer") == approx([50, 20])
    assert seen.column("reallocation", "revised_mw") == approx(day_of(0, 0, 0, 0, 50))


@pytest.mark.parametrize(
    ("size", "stated", "early"), [(None, None, 0), (200, None, 0), (200, 30, 30), (200, 100, 80), (80, 0, 0)]
)
def test_storage_is_not_asked_to_discharge_what_it_did_not_yet_hold(size, stated, early):
    """The 80 MWh come in the third hour. Only what it is known to hold before then can go into the $100 hour."""
    market = battery(0, 0, -100, 80, storage_mwh=size, efficiency=0.8)
    if stated is not None:
        market.add("initial_states", 0, resource="B", stored_mwh=stated)
    seen = market.run(parameters=SHORT_HISTORY)
    assert seen.column("reallocation", "revised_mw") == approx(day_of(0, early, 0, 0, 80 - early), abs=1e-6)
    assert seen.one("reallocation", hour=0)["slack"] == approx(20 * (80 - early), abs=1e-4)


def test_storage_is_not_asked_to_hold_more_than_it_has_shown_that_it_can():
    """It must be empty before it charges in the second hour, so the first hour's 100 MWh cannot wait for the fifth."""
    seen = battery(100, -100).run(parameters=SHORT_HISTORY)
    assert seen.column("reallocation", "revised_mw") == approx(day_of(100), abs=1e-6)


def test_water_is_judged_and_moved_in_its_own_zone():
    """`misallocated` is now South, cut off from a North whose prices would have excused the plant."""
    market = misallocated(200)
    for table, column in ("resources", "zone"), ("demand", "zone"), ("prices", "location"):
        for row in market.rows[table]:
            row[column] = "South"
    market.add("links", link="Tie", from_zone="North", to_zone="South", limit_mw=0)
    market.honest("N", "Fir", 90_000, 20, zone="North").demand(*day_of(32_000, 48_000, rest=40_000), zone="North")
    market.prices(*day_of(45, rest=20) * 3, start=-48, location="North")
    market.prices(*day_of(10, 200, rest=40), location="South")
    finding = market.run(parameters=SHORT_HISTORY).one("findings")
    assert finding[["zone", "replication_error"]].tolist() == ["South", 0]
    figures = finding[["impact", "profit_gain", "cost_to_load"]].tolist()
    assert figures == approx([168, GAIN, 160 * 24_000 - 30 * 16_000])
    assert "those of the zone South" in finding["caveats"]
