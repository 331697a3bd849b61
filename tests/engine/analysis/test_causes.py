from itertools import permutations

import numpy as np
import pytest

from engine.analysis import causes as engine_causes
from engine.analysis.causes import matching
from engine.errors import Refusal
from engine.market.inputs import Inputs
from engine.market.source import MemorySource
from engine.run import RunRequest
from engine.synthetic.config import Shape
from engine.synthetic.market import generate
from tests.engine.analysis.random_markets import HOURS, KINDS, random_market
from tests.engine.builder import Sketch

REQUEST = RunRequest(stage="real_time")


def span(market, start, hours=1):
    return round(market.origin + 3600 * start), round(market.origin + 3600 * (start + hours))


def explain(market, now=(24,), before=(0,), location=""):
    return engine_causes.causes(Inputs(market.source()), REQUEST, span(market, *now), span(market, *before), location)


def changes(found):
    return {cause: round(change, 6) for cause, change in found.rows.to_numpy() if round(change, 6)}


def ladder():
    """400 MW at $10, 200 at $30, 100 at $60 and 300 at $180."""
    market = Sketch().unit("Base", "Alder", 400, 10, fuel="coal").unit("Cycle", "Alder", 200, 30)
    return market.unit("Mid", "Birch", 100, 60).unit("Top", "Cedar", 300, 180, fuel="oil")


def test_each_cause_gets_the_mean_of_its_effect_first_and_last_and_the_error_is_its_own():
    """Demand alone gives $60, the derate alone $30, and both $180."""
    market = ladder().demand(450).demand(650, start=24).available("Base", 300, start=24)
    found = explain(market.prices(32).prices(250, start=24))
    assert changes(found) == {"demand": 90, "outages": 60, "unexplained": 68}
    assert (found.against_price, found.price, found.simulated) == (32, 250, (30, 180))
    assert found.units[["cause", "subject", "tightening_mw", "against_mw", "mw"]].to_numpy().tolist() == [
        ["demand", "system", 200, 450, 650],
        ["outages", "Base", 100, 400, 300],
    ]


def test_a_unit_that_is_out_and_so_offers_nothing_is_all_outage():
    market = ladder().demand(450).demand(450, start=24).available("Base", 0, start=24).offer("Base", 24, (0, 0))
    assert changes(explain(market)) == {"outages": 150}
    assert changes(explain(market, (0,), (24,))) == {"outages": -150}


def test_available_mw_that_are_not_offered_are_a_change_of_offers():
    market = ladder().demand(450).demand(450, start=24).offer("Base", 24, (10, 100))
    assert changes(explain(market)) == {"offers": 150}


def test_a_unit_of_which_the_case_says_nothing_is_not_blamed():
    """Without Gap's 100 MW the model goes from $10 to $30. If the published price stayed, only rows are missing."""
    market = ladder().unit("Gap", "Dale", 100).offer("Gap", 0, (5, 100)).demand(450).demand(450, 450, start=24)
    market.prices(10).prices(10, 30, start=24)
    assert changes(explain(market)) == {}
    found = explain(market, (25,))
    assert changes(found) == {"unexplained": 20} and "no offer row" in found.notes[-1]
    assert found.units[["cause", "subject", "tightening_mw"]].to_numpy().tolist() == [["unexplained", "Gap", 100]]


@pytest.mark.parametrize(
    ("name", "columns", "prices", "expected"),
    [
        ("Cycle", {"loss_factor": 0.75, "valid_from": "2025-01-07"}, (30, 40), {"network": 10}),
        ("New", {"offer": 5, "valid_from": "2025-01-07"}, (30, 10), {"outages": -20}),
        ("Old", {"offer": 5, "valid_to": "2025-01-06"}, (10, 30), {"outages": 20}),
        ("Pump", {"offer": 500, "draw_mw": 200, "valid_to": "2025-01-06"}, (60, 30), {"outages": -30}),
    ],
)
def test_each_time_has_the_plants_and_loss_factors_of_its_own_day(name, columns, prices, expected):
    found = explain(ladder().unit(name, "Alder", 200, **columns).demand(450).demand(450, start=24))
    assert ((found.against_price, found.price), changes(found)) == (prices, expected)


def test_a_new_loss_factor_for_charging_is_the_networks_too():
    """A bid of $20 for 100 MW is at the margin, and is worth $25 at a factor of 0.8."""
    market = ladder().unit("Store", "Dale", 100, 500, kind="storage").offer("Store", None, (20, 100), product="charge")
    market.unit("Store", "Dale", 100, kind="storage", charge_loss_factor=0.8, valid_from="2025-01-07")
    found = explain(market.demand(350).demand(350, start=24))
    assert ((found.against_price, found.price), changes(found)) == ((20, 25), {"network": 5})


def test_a_fuel_that_has_no_price_is_said_to_lie_under_offers():
    market = ladder().demand(450).demand(450, start=24).offer("Cycle", 24, (55, 200))
    assert "fuel" in explain(market.add("fuel_prices", date="2025-01-06", fuel="coal", price=3)).under_offers
    assert "fuel" not in explain(market.add("fuel_prices", date="2025-01-06", fuel="gas", price=3)).under_offers


def test_a_simulated_price_is_that_of_a_store_which_has_run_empty():
    """It holds 50 MWh, so it meets the last 40 MW of demand once at $20, and then Cycle does at $30."""
    market = ladder().unit("Store", "Dale", 100, 20, kind="storage", storage_mwh=100).demand(*[440] * 3)
    found = explain(market, (2,))
    assert (found.against_price, found.price, changes(found)) == (20, 30, {"unexplained": 10})


def test_less_wind_is_weather_and_dearer_wind_is_an_offer():
    market = ladder().unit("Gust", "Dale", 300, 0, fuel="wind").demand(800).demand(800, 800, start=24)
    market.offer("Gust", 24, (0, 150)).offer("Gust", 25, (500, 300))
    assert changes(explain(market)) == {"wind_and_solar": 30}
    assert changes(explain(market, (25,))) == {"offers": 150}


@pytest.mark.parametrize(
    ("heat_rate", "offer", "expected"),
    [
        (8, 50, {"fuel": 8, "offers": 12}),
        (None, 50, {"fuel": 10, "offers": 10}),
        (8, 35, {"fuel": 5}),
        (8, 30, {}),
        (8, 25, {"offers": -5}),
    ],
)
def test_fuel_explains_no_more_of_an_offer_than_the_offer_moved(heat_rate, offer, expected):
    """Gas goes from 3 to 4, and the marginal offer from $30."""
    market = ladder().demand(450).demand(450, start=24).offer("Cycle", 24, (offer, 200))
    for day in 0, 1:
        market.add("fuel_prices", date=str(market.day(day)), fuel="gas", price=3 + day)
    if heat_rate:
        market.add("costs", resource="Cycle", b=heat_rate)
    assert changes(explain(market)) == expected


def test_an_interval_is_compared_with_any_other():
    market = ladder().demand(450, 450, 650, 750, minutes=15).demand(*[450] * 3, 100, start=24, minutes=15)
    assert changes(explain(market, (0.5, 0.25), (24.75, 0.25))) == {"demand": 50}
    assert changes(explain(market, (0,), (24,))) == {"demand": 75 - 25}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(4))
def test_causes_add_up_to_the_change_and_an_input_that_did_not_change_gets_nothing(kind, seed):
    groups = ["demand", "wind_and_solar", "outages", "trade", "network", "offers", "fuel"]
    same = np.random.default_rng([seed, len(kind)]).choice(groups, seed, replace=False).tolist()
    market = random_market(kind, seed, same)
    prices = market.clear().rows("hours", hour=HOURS)["price"].tolist()
    found = explain(market, HOURS[1:], HOURS[:1])
    assert found.simulated == pytest.approx(prices)
    assert found.rows["change"].sum() == pytest.approx(prices[1] - prices[0])
    assert not set(changes(found)) & {*same, "unexplained"}


@pytest.mark.parametrize("kind", ["zones", "grid"])
def test_shares_are_the_mean_over_every_order_of_markets_built_by_hand(kind):
    """Each order's markets are made from the input tables, and cleared as any case is."""
    tables = {"demand": ["demand"], "outages": ["availability"], "network": ["links", "facility_limits"]}
    whole = random_market(kind, 6, ["offers", "fuel", "wind_and_solar"])
    before, now = (round(whole.origin + 3600 * hour) for hour in HOURS)
    prices, shares = {}, dict.fromkeys(tables, 0.0)

    def price(swapped):
        if (key := frozenset(swapped)) not in prices:
            market = random_market(kind, 6, ["offers", "fuel", "wind_and_solar"])
            for table in (table for group in swapped for table in tables[group]):
                market.rows[table] = [row | {"time": before} for row in market.rows[table] if row["time"] == now]
            prices[key] = market.clear(last=0).one("lmp", hour=HOURS[0], location="B")["price"]
        return prices[key]

    for order in permutations(tables):
        for place, group in enumerate(order):
            shares[group] += (price(order[: place + 1]) - price(order[:place])) / 6
    assert len(set(prices.values())) > 2
    found = explain(whole, HOURS[1:], HOURS[:1], "B").rows.set_index("cause")["change"]
    assert found[list(shares)].to_dict() == pytest.approx(shares)


@pytest.mark.parametrize("allowed", [10**9, 1])
def test_periods_of_different_lengths_add_up_to_the_gap_between_their_means(allowed, monkeypatch):
    monkeypatch.setattr(engine_causes, "_EXACT_CELLS", allowed)
    random = np.random.default_rng(3)
    market = ladder().demand(*random.uniform(200, 800, 120)).available("Base", *random.uniform(250, 400, 120))
    prices = market.clear().rows("hours")["price"]
    found = explain(market, (48, 72), (0, 48))
    assert set(changes(found)) == {"demand", "outages"}
    assert found.rows["change"].sum() == pytest.approx(prices[48:].mean() - prices[:48].mean())
    assert any("estimate" in note for note in found.notes) == (allowed == 1)


def test_what_the_case_lacks_is_left_out_and_said():
    market = ladder().demand(450, 450).demand(650, start=24).prices(30, 30)
    found = explain(market, (24, 2), (0, 2))
    assert (found.published, found.price) == (False, 60)
    assert "lacks offers or demand for 1 hour" in found.notes[0] and "No price is published" in found.notes[1]
    with pytest.raises(Refusal, match="lacks offers or demand for 02:00–03:00 on Mon 6 Jan 2025"):
        explain(market, (2,))


@pytest.mark.parametrize("published", [True, False])
def test_the_time_proposed_is_the_same_hour_of_a_like_day_with_the_middle_price(published):
    """Monday to Friday give $180, $10, $30, $60 and $10, and the weekend $30."""
    market = ladder()
    for day, (mw, price) in enumerate(
        [(800, 180), (9, 10), (450, 30), (650, 60), (9, 10), *[(450, 30)] * 2, (900, 180)]
    ):
        market.demand(mw, start=24 * day + 17).prices(price if published else None, start=24 * day + 17)
    assert matching.comparable(Inputs(market.source()), REQUEST, span(market, 7 * 24 + 17)) == span(market, 2 * 24 + 17)
    lone = ladder().demand(9, 450, 800, 900)
    assert matching.comparable(Inputs(lone.source()), REQUEST, span(lone, 3)) == span(lone, 1)
    with pytest.raises(Refusal, match="no other time like"):
        matching.comparable(Inputs(lone.source()), REQUEST, span(lone, 0, 24))


def test_the_largest_cause_but_demand_of_each_planted_rise_is_the_true_one():
    made = generate(Shape(interval_minutes=60))
    inputs, true_cause = Inputs(MemorySource(made.tables())), {"feigned outage": "outages", "import pricing": "trade"}
    moving = [
        each for each in made.truth if each.planted and each.kind not in ("load_pocket", "su_nl", "reference_drift")
    ]
    assert len(moving) == 6
    for event in moving:
        prices = inputs.source.rows("prices", event.start, event.end).query(
            "location == 'system' and product == 'energy'"
        )
        start = int(prices[prices["stage"] != "pre_dispatch"].sort_values("price")["time"].iloc[-1])
        hour = start, start + 3600
        found = engine_causes.causes(inputs, REQUEST, hour, matching.comparable(inputs, REQUEST, hour))
        bars = found.rows.set_index("cause")["change"].drop("demand").abs()
        assert bars.idxmax() == (cause := true_cause.get(event.name, "offers")), event
        assert found.units[found.units["cause"] == cause]["subject"].iloc[0] in event.resources
