"""Hourly prices with their findings, as several panels draw them."""

import numpy as np
import pandas as pd

from engine.market.tables import SYSTEM
from engine.market.time_axis import HOUR
from gui.charts.chart import Chart
from gui.model.formatting import money
from gui.model.run_view import RunView
from storage.text.labels import missing_supply_in_words, words


def draw(chart: Chart, hours: pd.DataFrame) -> None:
    start, end = hours["time"], hours["time"] + HOUR
    chart.steps("Published", start, end, hours["published_price"], "published")
    chart.steps("Simulated as offered", start, end, hours["price"], "offered")
    chart.steps("Competitive", start, end, hours["competitive_price"], "competitive")
    chart.steps("Mitigated", start, end, hours["mitigated_price"], "mitigated", dashed=True)


def where(zone: str) -> str:
    """For a title."""
    return f" in {zone}" if zone else ""


def calibration(chart: Chart, view: RunView, hours: pd.DataFrame) -> None:
    """For a calibrated run, give the supply that was added in some hours, in the legend and in the read-out."""
    if view.run.calibrate:
        chart.key(missing_supply_in_words(hours["missing_supply_mw"]), "threshold", "+")
        chart.aside("Missing supply", hours["time"], hours["time"] + HOUR, hours["missing_supply_mw"])


def marked_hours(findings: pd.DataFrame, hours: pd.DataFrame) -> pd.DataFrame:
    """The findings, each with the hour and the price at which it is marked: its dearest."""
    price = hours["price"].fillna(hours["published_price"]).to_numpy()
    first, lengths = np.searchsorted(hours["time"], findings["time"]), findings["hours"].astype(int)
    dearest = [at + np.nan_to_num(price[at : at + length]).argmax() for at, length in zip(first, lengths, strict=True)]
    return findings.assign(marked_at=hours["time"].to_numpy()[dearest], marked_price=price[dearest])


def mark(chart: Chart, marked: pd.DataFrame) -> None:
    for reliable, name in (True, "Finding"), (False, "Not reliable"):
        rows = marked[marked["reliable"] == reliable]
        kinds = {kind: words(kind) for kind in rows["kind"].unique()}
        labels = np.array([f"{kinds[kind]}, {who}" for kind, who in rows[["kind", "participant"]].to_numpy()])
        start = rows["marked_at"]
        chart.points(name, start, start + HOUR, rows["marked_price"], "finding", labels, hollow=not reliable)


def mark_spikes(chart: Chart, spikes: pd.DataFrame, hours: pd.DataFrame) -> None:
    """Each at its hour's published price. Its own, which is one interval's, is in the read-out."""
    hourly = hours.set_index("time")["published_price"]
    for reproduced, name in (True, "Spike"), (False, "Spike that the model misses"):
        rows = spikes[spikes["reproduced"] == reproduced]
        labels = [
            f"Spike to {money(published)}{where(place * (place != SYSTEM))}, simulated {money(price)}. The hour's mean"
            for place, published, price in rows[["location", "published_price", "price"]].to_numpy()
        ]
        start = rows["time"]
        chart.points(name, start, start + HOUR, hourly.reindex(start), "threshold", np.array(labels), hollow=reproduced)
