"""The profit test as formulas: each resource's revenue, contracts and cost, as offered less counterfactual."""

from datetime import date
from typing import Any

import numpy as np

from storage.exports.evidence.exhibits import POSITIONS, Exhibit
from storage.exports.figures import Wording
from storage.exports.formulas.costs import Costs, Given, hourly
from storage.exports.formulas.sheet import Row, Sheet
from storage.exports.formulas.terms import IF, ISNUMBER, MIN, SUM, N, Term, agrees, term

UNLISTED = "(the least that those of unknown cost or contract price gained)"


def _paid(exhibit: Exhibit, row: Row, mw: str, price: Term) -> Term:
    """A price times the loss factor of the row's resource, which the row then shows."""
    units, resource = exhibit.units, row["resource"].value
    name = "charge_loss_factor" if units["stores"][resource] and row[mw].value < 0 else "loss_factor"
    if units[name][resource] == 1:
        return price
    row[name] = float(units[name][resource])
    return price * row[name]


class Profit:
    def __init__(self, costs: Costs, contracts: Given, wording: Wording, has_ranges: bool) -> None:
        self._costs, self._contracts, self._wording = costs, contracts, wording
        self.sheet = Sheet(
            "Profit",
            "A resource's part in the gain; a day's test gives MWh. The remainder is what mean output cannot show, "
            "such as changes within the hour, and does not follow the formulas"
            + ". Where a price is a range, this sheet uses its mid-range figure"
            * has_ranges,
            """time resource mw:mw competitive_mw:mw revenue_gain:money contracts:money cost_increase:money
            remainder:money profit_gain:money loss_factor:number charge_loss_factor:number""",
            contracts="Effect of contracts",
        )

    def add(self, exhibit: Exhibit, finding: Row) -> Term | None:
        """The portfolio's gain."""
        start, time = len(self.sheet.rows), self._wording.time(exhibit.time)
        price, otherwise = finding.working("price"), finding.working("competitive_price")
        # An import is paid on other prices than its finding shows, and a day on many.
        one_price = exhibit.hours == 1 and not exhibit.pre_dispatch
        prices = (price, otherwise) if one_price and price and otherwise else None
        gains = exhibit.gains.to_dict("records")
        for stored in gains:
            resource = stored["resource"]
            if resource == POSITIONS and prices:
                continue
            row = self.sheet.add(stored, time=time)
            if resource == POSITIONS or not row.known("profit_gain"):
                continue
            sign = float(exhibit.units["sign"][resource])
            if prices and exhibit.units["in_zone"][resource]:
                paid = _paid(exhibit, row, "mw", prices[0]), _paid(exhibit, row, "competitive_mw", prices[1])
                revenue = row["mw"] * paid[0] - row["competitive_mw"] * paid[1]
                revenue = revenue if sign > 0 else revenue * sign
                contracted = self._contracted(exhibit.day, gains, row, paid, sign)
                # Not so for a unit that is paid by the interval, or at another bus.
                if agrees(revenue if contracted is None else revenue + contracted, stored["revenue_gain"]):
                    row["revenue_gain"], row["contracts"] = revenue, contracted or np.nan
            if sign > 0 and not exhibit.pre_dispatch and (curve := self._costs.curve(exhibit, resource)):
                offered, competitive = (
                    IF(mw.above(0), hourly(curve, mw), 0) for mw in (row["mw"], row["competitive_mw"])
                )
                over_a_day = curve["linear"] * (row["mw"] - row["competitive_mw"])
                row["cost_increase"] = offered - competitive if exhibit.hours == 1 else over_a_day
            gain = row["revenue_gain"] + N(row["contracts"]) - row["cost_increase"]
            row["remainder"] = round(stored["profit_gain"] - gain.value, 6) + 0.0
            row["profit_gain"] = gain + row["remainder"]
        if gains and not np.isnan(exhibit.unlisted_gain):
            self.sheet.add(time=time, resource=UNLISTED, profit_gain=exhibit.unlisted_gain)
        if prices and len(exhibit.gains):
            sold = float(sum(each["profit_gain"] for each in gains if each["resource"] == POSITIONS))
            row = self.sheet.add(time=time, resource="(MW sold at a fixed price)", mw=exhibit.sold_mw, profit_gain=sold)
            # Positions settle at the system's price, which on a network is not the finding's.
            row.work_out("profit_gain", row["mw"] * (prices[1] - prices[0]))
        rows = self.sheet.since(start)
        return SUM(self.sheet.span("profit_gain", rows)) if rows else None

    def _contracted(
        self, day: date, gains: list[dict[Any, Any]], row: Row, prices: tuple[Term, Term], sign: float
    ) -> Term | None:
        """What contracts pay beyond the market price, as offered less counterfactual."""
        effect = None
        for contract in self._contracts.having("resource", row["resource"].value, day):
            name = contract["group"].value
            group = self._contracts.having("group", name, day) if name else [contract]
            highest = np.fmax.reduce([each["above_mw"].value for each in group])
            limit = contract["above_mw"] if contract.known("above_mw") else term(highest)
            members = {each["resource"].value for each in group}
            sides = []
            for column, price in zip(("mw", "competitive_mw"), prices, strict=True):
                paid = MIN(contract["price"], price) if contract["kind"].value == "rebate" else N(contract["price"])
                pooled = np.nansum([each[column] for each in gains if each["resource"] in members])
                covered = (
                    row[column] * MIN(1, limit / pooled) if pooled > 0 and not np.isnan(limit.value) else row[column]
                )
                sides.append(covered * (paid - price))
            own = IF(ISNUMBER(contract["share"]), contract["share"], 1) * (sides[0] - sides[1])
            effect = own if effect is None else effect + own
        return effect if effect is None or sign > 0 else effect * sign
