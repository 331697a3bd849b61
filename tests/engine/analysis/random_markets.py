"""Seeded small markets of two days, in which everything that a dispatch reads may differ."""

import numpy as np

from tests.engine.builder import Sketch

KINDS = ("one price", "zones", "grid", "reserves", "trade")
HOURS = 10, 34


def random_market(kind, seed, same=()):
    """Its inputs at the two `HOURS` differ in every group but those named in `same`."""
    random, market = np.random.default_rng(seed), Sketch()
    places = {"zones": "zone", "grid": "bus"}
    names = ("A", "B", "C")

    def twice(group, draw):
        first = draw()
        return zip(HOURS, (first, first if group in same else draw()), strict=True)

    def curve(mw):
        prices = np.sort(random.uniform(5, 300, 3)).round(2)
        return list(zip(prices, np.sort([*random.uniform(1, mw, 2).round(3), mw]), strict=True))

    for number, fuel in enumerate(("coal", "gas", "gas", "oil", "hydro", "oil", "wind")):
        name, where = f"G{number}", {places[kind]: names[number % 3]} if kind in places else {}
        market.unit(name, f"Owner {number % 4}", 200, fuel=fuel, loss_factor=(1, 0.95)[number == 2], **where)
        for hour, laminations in twice("offers", lambda: curve(200)):
            market.offer(name, hour, *laminations)
        for hour, mw in twice("wind_and_solar" if fuel == "wind" else "outages", lambda: random.uniform(90, 200)):
            market.available(name, round(mw, 3), start=hour)
        if kind == "reserves" and number < 4:
            market.offer(name, None, (round(random.uniform(1, 9), 2), 150), product="or30")
    for day, price in enumerate((3, 3 if "fuel" in same else 4)):
        market.add("fuel_prices", date=str(market.day(day)), fuel="gas", price=price)
    for zone in names if kind in places else ("",):
        for hour, mw in twice("demand", lambda: random.uniform(50, 250) * (1 if kind in places else 3)):
            market.demand(round(mw, 3), start=hour, zone=zone, reserve_mw=300 if kind == "reserves" else None)
    for start, end in ("AB", "BC") if kind == "zones" else ():
        for hour, mw in twice("network", lambda: random.uniform(20, 150)):
            losses = {"loss_share": 0.02} if start == "A" else {"marginal_loss_per_mw": 2e-4}
            market.add("links", hour, link=start + end, from_zone=start, to_zone=end, limit_mw=mw, **losses)
    for start, end in ("AB", "BC", "CA") if kind == "grid" else ():
        market.add("buses", bus=start, zone=start, load_share=1)
        market.add("branches", branch=start + end, from_bus=start, to_bus=end, reactance=0.1)
        for hour, mw in twice("network", lambda: random.uniform(15, 70)):
            market.add("facility_limits", hour, facility=start + end, limit_mw=mw)
    if kind == "trade":
        market.unit("In", "Trader", 150, fuel="", kind="import").unit("Out", "Trader", 80, fuel="", kind="export")
        market.unit("Mill", "Miller", 60, 150.5, fuel="", kind="load")
        market.unit("Cell", "Storer", 50, 170.5, fuel="battery", kind="storage")
        market.offer("Cell", None, (60.5, 50), product="charge")
        for hour, laminations in twice("trade", lambda: curve(150)):
            market.offer("In", hour, *laminations).offer("Out", hour, (laminations[1][0] + 0.005, 80))
        for hour, mw in twice("demand", lambda: random.uniform(150, 750)) if seed % 2 else ():
            market.demand(mw, start=hour, stage="pre_dispatch")
    return market
