"""Small cases with zones, ramps, storage or missing supply, as case files."""

import pandas as pd

from storage import api
from tests.engine.builder import Sketch


def case_of(market, folder):
    files = folder / "files"
    files.mkdir(parents=True)
    for name, rows in market.rows.items():
        rows = pd.DataFrame(rows)
        if "time" in rows:
            rows["time"] = pd.to_datetime(rows["time"], unit="s", utc=True).dt.strftime("%Y-%m-%dT%H:%M+00:00")
        rows.to_csv(files / f"{name}.csv", index=False)
    api.import_files(folder / "case.olcase", files)
    return folder / "case.olcase"


def two_zones(rival=117.0, loss_share=0.0):
    """North's $20 fills the link. Birch, in South, has a loss factor of 0.9, and offers its 100 MW peaker, which costs
    $72, at $360 in hour 1. South's price is then $400, where Cedar's 117 ÷ 0.9 = $130 would have set it.

    South needs 280 MW: 100 by the link, 50 from Birch's base unit, 100 from the peaker and 30 of Cedar's 60.
    """
    market = Sketch().honest("Hydro", "Alder", 5000, 20, zone="North")
    south = {"zone": "South", "loss_factor": 0.9}
    market.honest("Base", "Birch", 50, 9, **south).honest("Peak", "Birch", 100, 72, **south)
    market.honest("Mid", "Cedar", 60, rival, **south).offer("Peak", 1, (360, 100))
    market.add("links", link="Tie", from_zone="North", to_zone="South", limit_mw=100, loss_share=loss_share)
    market.demand(4000, 4000, 4000, zone="North").demand(280, 280, 280, zone="South")
    return market.prices(21, 21, 900, location="North").prices(135, 410, 135, location="South")


def lacking_supply():
    """The files leave out 300 MW, so the offers alone give Top's $205.50 where $55.50 was published. At noon on the
    fourth day Alder offers its $30 unit at $150, and sets the price.

    The published price is Mid's, which is half taken at 700 MW of the 1,000.
    """
    market = Sketch().honest("Base", "Alder", 550, 10).honest("Peak", "Alder", 100, 30)
    market.honest("Mid", "Birch", 100, 55.5).honest("Top", "Cedar", 500, 205.5).offer("Peak", 84, (150, 100))
    return market.demand(*[1000] * 96).prices(*[55.5] * 84, 150, *[55.5] * 11)


def slow_to_return():
    """Slow moves 60 MW an hour, and offers dearly in the second day's hour 1. Quick then sets $100 for three hours in
    place of Slow's $40, on 1,170 MW."""
    market = Sketch(ramps="true").honest("Base", "Alder", 1000, 10).honest("Quick", "Birch", 500, 100)
    market.honest("Slow", "Alder", 200, 40, ramp_up_mw_per_minute=1, ramp_down_mw_per_minute=10)
    return market.offer("Slow", 25, (500, 200)).demand(*[1170] * 30)
