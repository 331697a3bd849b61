from datetime import date, timedelta
from statistics import mean, median, stdev

import numpy as np
import pytest
from pytest import approx

from engine.market.inputs import WINDOW_DAYS
from tests.engine.builder import ISO_NE, Sketch


def with_history(prices, start=-24, mw=100, **unit):
    """G ran at `mw` on these offers, an hour each, and offers $500 on the day under test."""
    market = Sketch().unit("G", "Alder", 100, **unit).offer("G", 0, (500, 100)).demand(50)
    for hour, price in enumerate(prices, start):
        market.offer("G", hour, (price, 100)).schedule("G", mw, start=hour)
    return market


def level(market, rulebook="ontario-msp-2006", at_mw=5, **options):
    return market.explain(rulebook, **options).figures("references", "method level", hour=0, at_mw=at_mw)


def test_reference_prices_equal_a_plain_calculation():
    """Over 110 days, so that the window rolls, with holidays, a moving fuel price and partial bands."""
    random, holidays = np.random.default_rng(0), [date(2024, 12, 25), date(2025, 1, 1)]
    market = Sketch(holidays=" ".join(map(str, holidays))).unit("G", "Alder", 47, min_mw=14)
    fuel, past = {}, []
    for day in range(-110, 19):
        today = market.day(day)
        quoted = day == -110 or today.weekday() < 5
        fuel[day] = round(random.uniform(2, 6), 2) if quoted else fuel[day - 1]
        if quoted:
            market.add("fuel_prices", date=str(today), fuel="gas", price=fuel[day])
        for hour in 6, 7, 22, 23:
            low, high = np.sort(random.gamma(4, 10, 2).round(2))
            mw = random.choice([0, 16.9, 17, 25, 34, 43.5, 47])
            market.offer("G", 24 * day + hour, (low, 26), (high, 47)).schedule("G", mw, start=24 * day + hour)
            past.append((day, today.weekday() < 5 and today not in holidays and 7 <= hour <= 22, low, high, mw))
    for day in 0, WINDOW_DAYS - 1, WINDOW_DAYS:
        for hour in 3, 12:
            market.offer("G", 24 * day + hour, (900, 47)).prices(800, start=24 * day + hour)

    seen = market.run(last=18)
    assert seen.column("references", "to_mw", hour=3) == [20, 30, 40, 47]
    for day in 0, WINDOW_DAYS - 1, WINDOW_DAYS:
        factor = 0.9 * fuel[day] / mean(fuel[before] for before in range(day - 90, day)) + 0.1
        for hour, peak in (3, False), (12, True):
            for middle in 17, 25, 35, 43.5:
                accepted = [
                    low if middle <= 26 else high
                    for when, was_peak, low, high, mw in past
                    if day - 90 <= when < day and was_peak == peak and mw >= middle
                ]
                reference = min(mean(accepted), median(accepted)) * factor
                figures = seen.figures("references", "level threshold observations", hour=24 * day + hour, at_mw=middle)
                assert figures == approx([reference, reference + 2 * stdev(accepted), len(accepted)])


@pytest.mark.parametrize(
    ("hours", "found"), [(9, ["cost", 25]), (10, ["accepted_offer", 40]), (11, ["accepted_offer", 40])]
)
def test_thin_history_gives_way_to_cost(hours, found):
    assert level(with_history([40] * hours, cost=25)) == found


def test_a_given_level_replaces_a_derived_one():
    assert level(with_history([40] * 12, cost=25, level=18)) == ["given", 18]


@pytest.mark.parametrize(("day", "found"), [(-91, 25), (-90, 40), (-1, 40), (0, 25), (1, 25)])
def test_history_is_the_ninety_whole_days_before(day, found):
    market = with_history([40] * 4, start=24 * day + 1, cost=25)
    assert level(market, parameters={"reference.min_hours": 4})[1] == found


def test_the_as_offered_dispatch_stands_in_for_a_missing_schedule():
    market = Sketch().unit("G", "Alder", 100, 40, cost=25).demand(*[50] * 13, start=-12)
    assert [level(market, at_mw=mw)[0] for mw in (45, 55)] == ["accepted_offer", "cost"]


def test_a_short_window_is_used_and_the_finding_says_so():
    """The fuel price doubles, so 40 × (0.9 × 2 + 0.1). Prices from before the first offer are no history."""
    market = with_history([40] * 12, start=-48).prices(30, start=-24 * 200)
    for day, price in (-200, 50), (-2, 3), (0, 6):
        market.add("fuel_prices", date=str(market.day(day)), fuel="gas", price=price)
    finding = market.run().one("findings")
    assert finding["competitive_price"] == approx(76)
    assert "rest on 2 of the 90 days" in finding["caveats"]


def test_a_re_rated_unit_keeps_its_history():
    market = with_history([40] * 12, valid_to="2025-01-05", cost=25).unit("G", "Birch", 124, valid_from="2025-01-06")
    assert [level(market, at_mw=mw) for mw in (95, 122)] == [["accepted_offer", 40], ["cost", 25]]


def test_iso_ne_takes_accepted_offers_then_prices_then_cost():
    """G ran at 50 MW for eight hours. The cheapest quarter of their prices are $31 and $33."""
    market = with_history([20, 20, 20, 20, 20, 20, 20, 60], mw=50).prices(80, 33, 70, 60, 31, 50, 90, 40, 5, start=-24)
    market.unit("IDLE", "Birch", 10, cost=77)
    seen = market.explain(ISO_NE)
    assert seen.figures("references", "method level", hour=0, resource="G", at_mw=45) == ["accepted_offer", 20]
    assert seen.figures("references", "method level", hour=0, resource="G", at_mw=55) == ["lmp", 32]
    assert seen.figures("references", "method level", hour=0, resource="IDLE") == ["cost", 77]


@pytest.mark.parametrize(("cost", "found"), [(39.99, "accepted_offer"), (40, "accepted_offer"), (40.01, "cost")])
def test_iso_ne_takes_cost_where_it_is_higher(cost, found):
    assert level(with_history([40], cost=cost), ISO_NE) == [found, max(cost, 40)]


def test_iso_ne_counts_offers_accepted_in_either_market_and_adjusts_for_fuel():
    market = Sketch().unit("G", "Alder", 100).offer("G", 0, (500, 100), stage="real_time").demand(50)
    for stage, price in ("day_ahead", 30), ("real_time", 50):
        market.offer("G", -5, (price, 100), stage=stage).schedule("G", 100, start=-5, stage=stage)
    for day, price in (market.day_0 - timedelta(1), 4), (market.day_0, 6):
        market.add("fuel_prices", date=str(day), fuel="gas", price=price)
    assert level(market, ISO_NE)[1] == approx(40 * (0.9 * 1.5 + 0.1))


def test_iso_ne_reads_prices_at_the_units_own_bus():
    market = with_history([20], mw=50, bus="North").prices(80, start=-24).prices(44, start=-24, location="North")
    assert level(market, ISO_NE, at_mw=95) == ["lmp", 44]


@pytest.mark.parametrize(("cost", "limit"), [(80, 100), (20, 30)])
def test_a_reference_has_drifted_when_a_quarter_and_ten_dollars_above_cost(cost, limit):
    market = Sketch().demand(0)
    for name, offer in ("BELOW", limit - 0.01), ("ON", limit), ("ABOVE", limit + 0.01):
        market.unit(name, "Alder", 100, offer, cost=cost).schedule(name, *[60] * 12, start=-24)
    seen = market.run()
    found = seen.figures("reference_drift", "resource period from_mw to_mw level cost")
    assert found == ["ABOVE", "off_peak", 0, 60, approx(limit + 0.01), approx(cost)]
    assert "crept well above cost for ABOVE." in seen.notes


@pytest.mark.parametrize("rulebook", ["ontario-msp-2006", ISO_NE, "ieso-ex-ante", "nyiso-rt-amp"])
def test_storage_has_levels_from_its_accepted_offers_to_discharge(rulebook):
    """It ran at 60 MW on 15 offers of $20, whatever it bid to charge, and never higher."""
    market = with_history([20] * 15, mw=60, fuel="battery", kind="storage").offer("G", None, (5, 100), product="charge")
    assert level(market, rulebook, at_mw=55) == ["accepted_offer", 20]
    assert level(market, rulebook, at_mw=65)[0] != "accepted_offer"
