"""The water allocation efficiency ratio and the price impact as formulas (Ontario framework, 3.3.2 and 3.3.3)."""

from typing import Any

import pandas as pd

from engine.market.time_axis import day_of
from storage.exports.evidence.exhibits import Exhibit
from storage.exports.figures import Wording
from storage.exports.formulas.sheet import Parameters, Row, Sheet
from storage.exports.formulas.terms import (
    ABS,
    AVERAGE,
    CEILING,
    COUNT,
    IF,
    MAX,
    MIN,
    ROUND,
    SMALL,
    SUM,
    SUMPRODUCT,
    Term,
    term,
)
from storage.text.labels import words

_LONGEST_DAY = 25


class Water:
    def __init__(self, parameters: Parameters, wording: Wording, has_ranges: bool) -> None:
        self._parameters, self._wording = parameters, wording
        self.ratios = Sheet(
            "Water ratios",
            "A plant's ratio over the day, week or month from that date, against the limit that its past ratios give",
            """date plant stage energy_mwh:mw revenue:money ideal_revenue:money waer:percent past_days:count
            average:percent bottom:percent threshold:percent""",
        )
        self.hours = Sheet(
            "Water hours",
            "An hour of a plant that triggered. The ideal puts the same energy into the dearest hours",
            "time hour plant stage price:price actual_mw:mw available_mw:mw ideal_mw:mw revised_mw:mw",
        )
        self.past = Sheet(
            "Past ratios",
            "A plant's ratio for an earlier day, week or month",
            "date plant stage waer:percent counted:percent",
            counted="Counts as",
        )
        self.prices = Sheet(
            "Day prices",
            "An hour of a day, week or month in which water was reallocated",
            "time hour demand_mw:mw price:price competitive_price:price impact:price",
            "price competitive_price" * has_ranges,
            impact="Impact, mid-range" if has_ranges else "Impact",
        )
        self.hours_of: dict[tuple[str, str, str], range] = {}
        """By finding, plant and stage."""
        self.prices_of: dict[str, range] = {}

    def _when(self, stored: dict[Any, Any], hours: int) -> dict[str, Any]:
        """`hour` labels the charts, which over more than a day go by the date."""
        time, wording = stored["time"], self._wording
        label = f"{day_of(time, wording.settings.timezone):%d %b}" if hours > _LONGEST_DAY else wording.clock(time)
        return stored | {"time": wording.time(time), "hour": label}

    def add_ratios(self, exhibit: Exhibit, plant: str, reads: dict[str, str]) -> dict[str, Row]:
        """By stage."""
        added, own = {}, exhibit.ratios[exhibit.ratios["plant"] == plant]
        for today in own[own["date"] == exhibit.day.isoformat()].to_dict("records"):
            stage = today["stage"]
            row = added[stage] = self.ratios.add(today, stage=words(stage))
            hours = exhibit.water[(exhibit.water["plant"] == plant) & (exhibit.water["stage"] == stage)]
            if len(hours):
                self.hours_of[exhibit.key, plant, stage] = self._ratio(row, hours)
            self._limit(row, own[(own["stage"] == stage) & (own["date"] < today["date"])], reads)
        return added

    def _ratio(self, row: Row, hours: pd.DataFrame) -> range:
        start = len(self.hours.rows)
        each = [
            self.hours.add(self._when(stored, len(hours)), stage=row["stage"].value)
            for stored in hours.to_dict("records")
        ]
        rows = self.hours.since(start)
        price, actual, room = (self.hours.span(column, rows) for column in ("price", "actual_mw", "available_mw"))
        row["energy_mwh"] = SUM(actual)
        # A plant that pumps can go below nothing, which these formulas do not cover.
        if hours["price"].notna().all() and (hours["actual_mw"] >= 0).all():
            for hour in each:
                dearer, alike = (
                    SUMPRODUCT(price.above(hour["price"]) * room),
                    SUMPRODUCT(price.equals(hour["price"]) * room),
                )
                share = MAX(0, MIN(1, (row["energy_mwh"] - dearer) / alike))
                hour["ideal_mw"] = IF(hour["available_mw"].above(0), hour["available_mw"] * share, 0)
            row["revenue"] = SUMPRODUCT(price, actual)
            row["ideal_revenue"] = SUMPRODUCT(price, self.hours.span("ideal_mw", rows))
            row.work_out("waer", row["revenue"] / row["ideal_revenue"] * 100)
        return rows

    def _limit(self, row: Row, earlier: pd.DataFrame, reads: dict[str, str]) -> None:
        if earlier.empty:
            return
        start, parameters, lowest = len(self.past.rows), self._parameters, reads["lowest"]
        for date, plant, waer in earlier[["date", "plant", "waer"]].to_numpy():
            day = self.past.add(date=date, plant=plant, stage=row["stage"].value, waer=waer)
            day["counted"] = MAX(day["waer"], parameters[lowest]) if lowest in parameters else day["waer"]
        past = self.past.span("counted", self.past.since(start))
        row["past_days"] = COUNT(past)
        row.work_out("average", AVERAGE(past))
        above = CEILING(ROUND(row["past_days"] * (term(1) - parameters[reads["bottom_percent"]] / 100), 9), 1)
        row["bottom"] = SMALL(past, row["past_days"] - above + 1)
        material = row["average"] - ABS(row["average"]) * (term(1) - parameters[reads["materiality"]])
        row.work_out("threshold", MIN(row["bottom"], material))

    def add_impact(self, exhibit: Exhibit) -> Term | None:
        """Each hour weighs its demand over the mean demand."""
        if exhibit.prices.empty:
            return None
        start = len(self.prices.rows)
        for stored in exhibit.prices.to_dict("records"):
            row = self.prices.add(self._when(stored, exhibit.hours))
            row.take_middles("price", "competitive_price")
            price, competitive = (row.working(name) or row[name] for name in ("price", "competitive_price"))
            row["impact"] = price - competitive
        rows = self.prices_of[exhibit.key] = self.prices.since(start)
        demand = self.prices.span("demand_mw", rows)
        return SUMPRODUCT(demand, self.prices.span("impact", rows)) / AVERAGE(demand)
