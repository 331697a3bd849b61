"""Each test of a finding as a formula, wherever its rule is known. Any other keeps the figures of the run."""

from dataclasses import dataclass
from typing import Any

from engine.market.tables import REAL_TIME
from engine.results.tables import NOT_TRIGGERED, TRIGGERED
from storage.exports.evidence.exhibits import Exhibit
from storage.exports.formulas.bands import Band
from storage.exports.formulas.sheet import Parameters, Row, Sheet
from storage.exports.formulas.terms import ABS, AND, IF, MIN, NOT, ROUND, SUM, SUMPRODUCT, Term, agrees, exceeds, term
from storage.exports.formulas.water import Water
from storage.text.labels import words

YES, NO = words(TRIGGERED), words(NOT_TRIGGERED)
_ONTARIO = "ontario-msp-2006"
_MIN_IMPACT = "reliability.min_impact"


def withheld_sheet() -> Sheet:
    """A row for each unit, since one formula over a large portfolio would be longer than Excel allows."""
    return Sheet(
        "MW not offered",
        "A unit's MW that were not offered or were out, for one physical test",
        "time resource from_mw:mw to_mw:mw inframarginal_mw:mw",
        inframarginal_mw="MW that cost less than the price",
    )


@dataclass(frozen=True)
class Outcomes:
    """Of one finding."""

    exhibit: Exhibit
    finding: Row
    bands: dict[str, list[Band]]
    gain: Term | None
    parameters: Parameters
    water: Water
    withheld: Sheet

    def work_out(self, stored: dict[Any, Any], row: Row) -> None:
        test = stored["test"]
        own = {
            "conduct.economic": self._economic,
            "conduct.physical": self._physical,
            "conduct.import": self._import,
            "conduct.water": self._water,
            "impact.water": self._water_impact,
        }
        by_family = {"conduct": self._conduct, "impact": self._impact, "profit": self._profit}
        rule = (self.parameters.base == _ONTARIO and own.get(test)) or by_family.get(
            test.partition(".")[0], self._beyond
        )
        if triggers := rule(stored, row):
            row.work_out("outcome", IF(triggers, YES, NO))

    def confirm(self, stored: dict[Any, Any], row: Row) -> None:
        """Given the test of the finding's own price, whether the market still bears it out. What its levels rest on
        is the run's to judge, so a finding that is not reliable stays so."""
        finding, daily = self.finding, self.exhibit.hours > 1
        impact, value, threshold = finding.working("impact"), row.working("value"), row.working("threshold")
        tested = impact if daily else finding.working("price")
        judged = self.exhibit.reliable and stored["test"].startswith("impact") and _MIN_IMPACT in self.parameters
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

    def _price(self) -> Term:
        """The published price, or else the simulated one."""
        return self.finding.working("published_price") or self.finding.working("price") or self.finding["price"]

    def _between(self, resource: str, lower: float, upper: float) -> list[Band]:
        """A lamination below minimum loading takes the first band, and one above capacity the last."""
        bands = self.bands.get(resource, [])
        inside = [band for band in bands if band.lower < upper and band.upper > lower]
        return (
            inside
            or [band for band in bands[:1] if upper <= band.lower]
            or [band for band in bands[-1:] if lower >= band.upper]
        )

    def _economic(self, stored: dict[Any, Any], row: Row) -> Term | None:
        bands = [band.row for band in self._between(stored["resource"], stored["from_mw"], stored["to_mw"])]
        if not bands or not row.known("value", "threshold") or not all(band.known("highest_cost") for band in bands):
            return None
        sheet, rows, price = bands[0].sheet, range(bands[0].number, bands[-1].number + 1), self._price()
        thresholds = sheet.span("threshold", rows)
        row.work_out("threshold", MIN(thresholds))
        if not agrees(MIN(thresholds), stored["threshold"]):
            # A given level may change inside a band, and the run keeps only that of the midpoint.
            return AND(self._reaches_the_price(row), exceeds(row["value"], row["threshold"]))
        both = exceeds(price, sheet.span("highest_cost", rows)) * exceeds(row["value"], thresholds)
        return AND(self._reaches_the_price(row), SUMPRODUCT(both).above(0))

    def _reaches_the_price(self, row: Row) -> Term:
        """Either the published or the simulated one will do."""
        prices = [cell for name in ("published_price", "price") if (cell := self.finding.working(name))]
        return NOT(exceeds(MIN(*prices) if prices else self._price(), row["value"]))

    def _physical(self, stored: dict[Any, Any], row: Row) -> Term | None:
        """The MW that were kept back and cost less than the price exceed the limit."""
        if not row.known("value", "threshold") or stored["outcome"] != TRIGGERED:
            return None
        outage, units = "outage" in stored["reason"].partition(". ")[0], self.exhibit.units
        if stored["resource"]:
            gaps = {stored["resource"]: (row["from_mw"], row["to_mw"])}
            limit = "physical.unit_outage" if outage else "physical.unit"
            row.work_out("value", row["to_mw"] - row["from_mw"])
            share = row["to_mw"] * self.parameters[f"{limit}_percent"] / 100
            row.work_out("threshold", MIN(share, self.parameters[f"{limit}_mw"]))
        else:
            lower, upper = ("available_mw", "restored_mw") if outage else ("offered_mw", "available_mw")
            gaps = {name: (term(units[lower][name]), term(units[upper][name])) for name in self.bands}
        first = len(self.withheld.rows)
        for resource, (start, end) in gaps.items():
            bands = self.bands.get(resource, [])
            if bands and end.value > start.value and all(band.row.known("highest_cost") for band in bands):
                gap = self.withheld.add(time=row["time"].value, resource=resource, from_mw=start, to_mw=end)
                gap["inframarginal_mw"] = self._cheaper_than_the_price(bands, gap["from_mw"], gap["to_mw"])
        if not (rows := self.withheld.since(first)):
            return None
        row["inframarginal_mw"] = SUM(self.withheld.span("inframarginal_mw", rows))
        return exceeds(row["inframarginal_mw"], row["threshold"])

    def _cheaper_than_the_price(self, bands: list[Band], start: Term, end: Term) -> Term:
        """The range below minimum loading takes the first band's cost."""
        first, price = bands[0].row, self._price()
        lower, upper, cost = (
            first.sheet.span(column, range(first.number, bands[-1].row.number + 1))
            for column in ("from_mw", "to_mw", "highest_cost")
        )

        def past(mw: Term) -> Term:
            """How much of each band lies above an output."""
            return upper.above(mw) * (upper - mw) - lower.above(mw) * (lower - mw)

        below = MIN(end, first["from_mw"]) - MIN(start, first["from_mw"])
        return SUMPRODUCT((past(start) - past(end)) * exceeds(price, cost)) + below * exceeds(
            price, first["highest_cost"]
        )

    def _import(self, stored: dict[Any, Any], row: Row) -> Term | None:
        if row.known("threshold") and self.exhibit.best_alternative > 0:
            row["best_alternative"] = self.exhibit.best_alternative
            row["factor"] = stored["threshold"] / self.exhibit.best_alternative
            row.work_out("threshold", row["factor"] * row["best_alternative"])
        return self._beyond(stored, row)

    def _conduct(self, stored: dict[Any, Any], row: Row) -> Term | None:
        bands = [band.row for band in self._between(stored["resource"], stored["from_mw"], stored["to_mw"])]
        if (ratio := f"{stored['test'].partition('.')[2]}.ratio") in self.parameters:
            row.work_out("threshold", self.parameters[ratio])
        elif bands and all(band.known("level") for band in bands):
            level = MIN(bands[0].sheet.span("level", range(bands[0].number, bands[-1].number + 1)))
            row.work_out("threshold", self.parameters.threshold(stored["test"], level, stored["threshold"]))
        return self._beyond(stored, row)

    def _impact(self, stored: dict[Any, Any], row: Row) -> Term | None:
        if (price := self.finding.working("price")) and (competitive := self.finding.working("competitive_price")):
            row.work_out("value", price)
            raised = self.parameters.threshold(stored["test"], competitive, stored["threshold"])
            row.work_out("threshold", competitive if stored["test"] == "impact.offer_cap" else raised)
        return self._beyond(stored, row)

    def _profit(self, stored: dict[Any, Any], row: Row) -> Term | None:
        if self.gain:
            row.work_out("value", ROUND(self.gain, 4))
        return self._beyond(stored, row)

    def _water(self, stored: dict[Any, Any], row: Row) -> Term | None:
        stages = self.water.add_ratios(self.exhibit, stored["resource"])
        if REAL_TIME not in stages or not stages[REAL_TIME].known("threshold"):
            return None
        row.work_out("value", stages[REAL_TIME]["waer"])
        row.work_out("threshold", stages[REAL_TIME]["threshold"])
        return AND(*(exceeds(each["threshold"], each["waer"]) for each in stages.values() if each.known("threshold")))

    def _water_impact(self, stored: dict[Any, Any], row: Row) -> Term | None:
        row.work_out("value", self.water.add_impact(self.exhibit))
        row.work_out("threshold", self.parameters["elg.impact_hours"] * self.parameters["impact.amount"])
        self.finding.work_out("impact", row.working("value"))
        return self._beyond(stored, row)
