"""Each finding's share in the cost to load, as formulas. It rests on rivals' findings, so it is never in a pack."""

from typing import Any

import pandas as pd

from storage.db.consultation.record import SET_APART
from storage.exports.evidence.exhibits import Exhibit
from storage.exports.figures import Wording
from storage.exports.formulas.sheet import Row, Sheet
from storage.exports.formulas.terms import IF, MAX, MIN, SUM, Term


class Overcharges:
    def __init__(self, rows: pd.DataFrame, hours: pd.DataFrame, findings: pd.DataFrame, wording: Wording) -> None:
        """From the run's tables `overcharges`, `hours` and `findings`."""
        rows = rows[rows["counted"]].merge(hours[["time", "price", "published_price"]])
        pools = rows.assign(effect=rows["effect"].clip(lower=0)).groupby("time")[["effect", "failed_mw"]]
        self._rows = rows.join(pools.transform("sum").add_prefix("all_"))
        self._apart, self._wording = set(findings["key"][findings["status"].isin(SET_APART)]), wording
        self.sheet = Sheet(
            "Live cost to load",
            "An hour of a finding, and its share in what the hour's findings cost load together. The remainder is what "
            "the system's hourly means cannot show, and does not follow the formulas",
            """episode:count time demand_mw:mw price:price published_price:price joint_price:price remainder:money
            joint_cost:money effect:money all_effect:money failed_mw:mw all_failed_mw:mw share:number make_whole:money
            cost_to_load:money set_apart:money""",
            price="Price as offered",
            effect="Its effect alone",
            all_effect="All findings' effects alone",
            all_failed_mw="All findings' failed MW",
            cost_to_load="Cost to load, in the open total",
            set_apart="Cost to load, explained or dismissed",
        )

    def add(self, exhibit: Exhibit, finding: Row) -> None:
        column, start = "set_apart" if exhibit.key in self._apart else "cost_to_load", len(self.sheet.rows)
        for stored in self._rows[self._rows["key"] == exhibit.key].to_dict("records"):
            cost = stored.pop("cost_to_load")
            row = self.sheet.add(stored, episode=exhibit.episode, time=self._wording.time(stored["time"]))
            row[column] = cost
            self._joint_cost(stored, row)
            row["share"] = _share(row)
            row.work_out(column, row["joint_cost"] * row["share"] + row["make_whole"])
            if not isinstance(self.sheet.rows[row.number][column], Term) and stored["joint_cost"]:
                # The run shares each interval by itself, and the hour's means need not give the same.
                row["share"] = (cost - stored["make_whole"]) / stored["joint_cost"]
                row.work_out(column, row["joint_cost"] * row["share"] + row["make_whole"])
        if rows := self.sheet.since(start):
            finding[column] = SUM(self.sheet.span(column, rows))

    @staticmethod
    def _joint_cost(stored: dict[Any, Any], row: Row) -> None:
        """A published price below the joint one leaves no cost. It does not make one negative."""
        if not row.known("price", "joint_price", "demand_mw"):
            return
        rise = row["price"] - row["joint_price"]
        if row.known("published_price"):
            rise = MIN(rise, MAX(row["published_price"] - row["joint_price"], 0))
        cost = rise * row["demand_mw"]
        row["remainder"] = round(stored["joint_cost"] - cost.value, 4) + 0.0
        row["joint_cost"] = cost + row["remainder"]


def _share(row: Row) -> Term:
    """By effect, or where all are nil, by the MW that failed."""
    by_mw = IF(row["all_failed_mw"].above(0), row["failed_mw"] / row["all_failed_mw"], 1)
    return IF(row["all_effect"].above(0), MAX(row["effect"], 0) / row["all_effect"], by_mw)
