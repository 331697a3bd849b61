"""Each test of a finding as a formula, wherever its rule is known. Any other keeps the figures of the run."""

from dataclasses import dataclass
from typing import Any

from engine.market.tables import REAL_TIME
from engine.parameters import CONDUCT, IMPACT, PROFIT, TestSpec
from engine.results.tables import NOT_TRIGGERED, TRIGGERED
from storage.exports.evidence.exhibits import Exhibit
from storage.exports.formulas.bands import Band, UnitBands
from storage.exports.formulas.sheet import Parameters, Row, Sheet
from storage.exports.formulas.terms import ABS, AND, IF, MIN, NOT, ROUND, SUM, SUMPRODUCT, Term, agrees, exceeds, term
from storage.exports.formulas.water import Water
from storage.text.labels import words

YES, NO = words(TRIGGERED), words(NOT_TRIGGERED)
_MIN_IMPACT = "reliability.min_impact"


def withheld_sheet() -> Sheet:
    """A row for each unit, since one formula over a large portfolio would be longer than Excel allows."""
    return Sheet(
        "MW not offered",
        "A unit's MW that were not offered or were out, for one physical test",
        "time resource from_mw:mw to_mw:mw inframarginal_mw:mw loss_factor:number",
        inframarginal_mw="MW that cost less than the price",
    )


@dataclass(frozen=True)
class Outcomes:
    """Of one finding."""

    exhibit: Exhibit
    finding: Row
    periods: dict[float, Row]
    """By time, the prices of each period of its hour."""
    bands: UnitBands
    gain: Term | None
    parameters: Parameters
    water: Water
    withheld: Sheet

    def _spec(self, stored: dict[Any, Any]) -> TestSpec:
        return self.exhibit.specs[stored["test"]]

    def work_out(self, stored: dict[Any, Any], row: Row) -> None:
        spec = self._spec(stored)
        rules = {
            "above_costs": self._above_costs,
            "withheld_mw": self._withheld_mw,
            "import_index": self._import_index,
            "water_ratio": self._water_ratio,
            CONDUCT: self._conduct,
            IMPACT: self._daily_impact if spec.period == "day" else self._impact,
            PROFIT: self._profit,
        }
        if triggers := rules.get(spec.workings or spec.step, self._beyond)(stored, row):
            row.work_out("outcome", IF(triggers, YES, NO))

    def confirm(self, stored: dict[Any, Any], row: Row) -> None:
        """Given the test of the finding's own price, whether the market still bears it out. What its levels rest on
        is the run's to judge, so a finding that is not reliable stays so."""
        finding, daily = self.finding, self.exhibit.hours > 1
        impact, value, threshold = finding.working("impact"), row.working("value"), row.working("threshold")
        tested = impact if daily else finding.working("price")
        judged = self.exhibit.reliable and self._spec(stored).step == IMPACT and _MIN_IMPACT in self.parameters
        if not (judged and impact and value and threshold and tested and agrees(value, tested.value)):
            return
        holds = [NOT(exceeds(self.parameters[_MIN_IMPACT], impact))]
        if finding.known("published_price"):
            published = finding["published_price"]
            if daily and (competitive := finding.working("competitive_price")):
                published = (published - competitive) * self.exhibit.hours
            holds.append(exceeds(published, threshold))
        if finding.known("replication_error"):
            holds.append(exceeds(impact, ABS(finding["replication_error"])))
        finding.work_out("reliable", IF(AND(*holds), "Yes", "No"))

    def _beyond(self, stored: dict[Any, Any], row: Row) -> Term | None:
        value, threshold = row.working("value"), row.working("threshold")
        return value and threshold and exceeds(value, threshold)

    def _prices(self, resource: str, time: float) -> list[Term]:
        """The published and the simulated price, where known: the hour's, or the period's for a unit that rebids.

        A unit in another zone than the finding's faces prices that the workbook does not hold.
        """
        if not self.exhibit.units["in_zone"][resource]:
            return []
        row = self.periods.get(time) if self.exhibit.periods["rebids"][time, resource] else self.finding
        return [cell for name in ("published_price", "price") if row and (cell := row.working(name))]

    def _faced(self, price: Term, resource: str, row: Row) -> Term:
        """A price times a unit's loss factor, which the row then shows."""
        if (factor := float(self.exhibit.units["loss_factor"][resource])) == 1:
            return price
        row["loss_factor"] = factor
        return price * row["loss_factor"]

    def _span(self, stored: dict[Any, Any], column: str) -> Term | None:
        """A column's cells for the bands of a test's range, if all are known. A lamination below minimum loading
        takes the first band, and one above capacity the last."""
        bands, lower, upper = (
            self.bands.get((stored["resource"], stored["time"]), []),
            stored["from_mw"],
            stored["to_mw"],
        )
        inside = (
            [band for band in bands if band.lower < upper and band.upper > lower]
            or [band for band in bands[:1] if upper <= band.lower]
            or [band for band in bands[-1:] if lower >= band.upper]
        )
        if not inside or not all(band.row.known(column) for band in inside):
            return None
        return inside[0].row.sheet.span(column, range(inside[0].row.number, inside[-1].row.number + 1))

    def _above_costs(self, stored: dict[Any, Any], row: Row) -> Term | None:
        """The offer is past its threshold and reaches either price, and the price exceeds the unit's costs."""
        costs, thresholds = self._span(stored, "highest_cost"), self._span(stored, "threshold")
        if not (costs and thresholds and row.known("value", "threshold")):
            return None
        row.work_out("threshold", MIN(thresholds))
        if not (prices := self._prices(stored["resource"], stored["time"])):
            return self._beyond(stored, row)
        prices = [self._faced(price, stored["resource"], row) for price in prices]
        reaches_the_price = NOT(exceeds(MIN(*prices), row["value"]))
        if not agrees(MIN(thresholds), stored["threshold"]):
            # A given level may change inside a band, and the run keeps only that of the midpoint.
            return AND(reaches_the_price, exceeds(row["value"], row["threshold"]))
        return AND(
            reaches_the_price, SUMPRODUCT(exceeds(prices[0], costs) * exceeds(row["value"], thresholds)).above(0)
        )

    def _withheld_mw(self, stored: dict[Any, Any], row: Row) -> Term | None:
        """The MW that were kept back and cost less than the price exceed the limit."""
        if not row.known("value", "threshold") or stored["outcome"] != TRIGGERED or not stored["code"]:
            return None
        time, gaps = stored["time"], {stored["resource"]: (row["from_mw"], row["to_mw"])}
        if limit := self._spec(stored).limit_by_code.get(stored["code"]):
            row.work_out("value", row["to_mw"] - row["from_mw"])
            share = row["to_mw"] * self.parameters[limit.percent] / 100
            row.work_out("threshold", MIN(share, self.parameters[limit.amount]))
        if not stored["resource"]:
            outage, units = stored["code"] == self._spec(stored).reads["outage_code"], self.exhibit.periods
            lower, upper = ("available_mw", "restored_mw") if outage else ("offered_mw", "available_mw")
            names = (name for name, when in self.bands if when == time)
            gaps = {name: (term(units[lower][time, name]), term(units[upper][time, name])) for name in names}
        first = len(self.withheld.rows)
        for resource, (start, end) in gaps.items():
            bands = self.bands.get((resource, time), [])
            if bands and end.value > start.value and all(band.row.known("highest_cost") for band in bands):
                if not (prices := self._prices(resource, time)):
                    del self.withheld.rows[first:]
                    break
                gap = self.withheld.add(time=row["time"].value, resource=resource, from_mw=start, to_mw=end)
                price = self._faced(prices[0], resource, gap)
                gap["inframarginal_mw"] = self._cheaper_than(price, bands, gap["from_mw"], gap["to_mw"])
        if not (rows := self.withheld.since(first)):
            return None
        row["inframarginal_mw"] = SUM(self.withheld.span("inframarginal_mw", rows))
        return exceeds(row["inframarginal_mw"], row["threshold"])

    def _cheaper_than(self, price: Term, bands: list[Band], start: Term, end: Term) -> Term:
        """The range below minimum loading takes the first band's cost."""
        first = bands[0].row
        lower, upper, cost = (
            first.sheet.span(column, range(first.number, bands[-1].row.number + 1))
            for column in ("from_mw", "to_mw", "highest_cost")
        )

        def past(mw: Term) -> Term:
            """How much of each band lies above an output."""
            return upper.above(mw) * (upper - mw) - lower.above(mw) * (lower - mw)

        below = MIN(end, first["from_mw"]) - MIN(start, first["from_mw"])
        in_bands = SUMPRODUCT((past(start) - past(end)) * exceeds(price, cost))
        return in_bands + below * exceeds(price, first["highest_cost"])

    def _import_index(self, stored: dict[Any, Any], row: Row) -> Term | None:
        alternative = self.exhibit.periods["best_alternative"].get((stored["time"], stored["resource"]), 0)
        if row.known("threshold") and alternative > 0:
            row["best_alternative"], row["factor"] = alternative, stored["threshold"] / alternative
            row.work_out("threshold", row["factor"] * row["best_alternative"])
        return self._beyond(stored, row)

    def _conduct(self, stored: dict[Any, Any], row: Row) -> Term | None:
        levels = self._span(stored, "level")
        row.work_out("threshold", self.parameters.threshold(self._spec(stored).limit, levels and MIN(levels)))
        return self._beyond(stored, row)

    def _impact(self, stored: dict[Any, Any], row: Row) -> Term | None:
        if (price := self.finding.working("price")) and (competitive := self.finding.working("competitive_price")):
            row.work_out("value", price)
            row.work_out("threshold", self.parameters.threshold(self._spec(stored).limit, competitive))
        return self._beyond(stored, row)

    def _profit(self, stored: dict[Any, Any], row: Row) -> Term | None:
        if self.gain:
            row.work_out("value", ROUND(self.gain, 4))
        return self._beyond(stored, row)

    def _water_ratio(self, stored: dict[Any, Any], row: Row) -> Term | None:
        stages = self.water.add_ratios(self.exhibit, stored["resource"], self._spec(stored).reads)
        if REAL_TIME not in stages or not stages[REAL_TIME].known("threshold"):
            return None
        row.work_out("value", stages[REAL_TIME]["waer"])
        row.work_out("threshold", stages[REAL_TIME]["threshold"])
        return AND(*(exceeds(each["threshold"], each["waer"]) for each in stages.values() if each.known("threshold")))

    def _daily_impact(self, stored: dict[Any, Any], row: Row) -> Term | None:
        row.work_out("value", self.water.add_impact(self.exhibit))
        daily, days = self.parameters.threshold(self._spec(stored).limit, None), self.exhibit.days
        row.work_out("threshold", daily * days if daily and days > 1 else daily)
        self.finding.work_out("impact", row.working("value"))
        return self._beyond(stored, row)
