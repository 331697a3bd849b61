"""Findings worked out again as a spreadsheet's formulas, so that an expert can follow and vary them.

The market is not cleared again: that needs rivals' offers. Clearing prices and schedules are figures of the run.
"""

from itertools import groupby

import pandas as pd

from engine.market.settings import Settings
from engine.parameters import Rulebook
from engine.progress import Progress
from storage.exports.evidence.exhibits import Episode, Exhibit
from storage.exports.evidence.own_past import Past
from storage.exports.figures import Wording
from storage.exports.formulas.bands import Bands, UnitBands
from storage.exports.formulas.costs import Costs, Given
from storage.exports.formulas.outcomes import YES, Outcomes, withheld_sheet
from storage.exports.formulas.overcharges import Overcharges
from storage.exports.formulas.profit import Profit
from storage.exports.formulas.sheet import Parameters, Row, Sheet
from storage.exports.formulas.terms import AND, COUNTIF, IF, ROUND
from storage.exports.formulas.water import Water
from storage.exports.xlsx.contents import Listing
from storage.text.labels import words

ALL_TRIGGER, FALLS = "Every test triggers", "The result falls away"
LIMITS = (
    "The formulas follow any change to a cost, a contract, a fuel price, a past offer or a parameter that they use. "
    "They do not clear the market again: clearing prices and schedules stay as the run found them, though a higher "
    "cost would as a rule raise the competitive price too. Nor do they choose again which past hours count as history."
)


class Workings:
    def __init__(
        self,
        rulebook: Rulebook,
        settings: Settings,
        past: Past,
        given: dict[str, tuple[str, pd.DataFrame]],
        has_ranges: bool = False,
        overcharges: Overcharges | None = None,
    ) -> None:
        """`given` has the title and rows of the sheets `costs` and `contracts`. `has_ranges` makes room for ranges."""
        self._parameters, self.wording = Parameters(rulebook), Wording(settings)
        self._costs = Costs(Given("costs", *given["costs"]), past)
        self._bands = Bands(self._parameters, self._costs, past, self.wording)
        self._profit = Profit(self._costs, Given("contracts", *given["contracts"]), self.wording, has_ranges)
        self.water = Water(self._parameters, self.wording, has_ranges)
        self._withheld, self._overcharges = withheld_sheet(), overcharges
        self.findings = Sheet(
            "Live results",
            "An hour (a day or more, for water) in which every test triggered, and whether they all still do",
            """episode:count time hour resources outcome reliable price:price competitive_price:price impact:price
            published_price:price replication_error:price profit_gain:money gain_share:number key caveats"""
            + " cost_to_load:money set_apart:money" * bool(overcharges)
            + " missing_supply_mw:mw zone",
            "price competitive_price impact profit_gain" * has_ranges,
            price="Price as offered",
            gain_share="Share of the portfolio's gain",
            cost_to_load="Cost to load, in the open total",
            set_apart="Cost to load, explained or dismissed",
        )
        self._tests = Sheet(
            "Live tests",
            "A test, with its value, its threshold and its outcome as formulas",
            """episode:count time resource test from_mw:mw to_mw:mw value:number threshold:number unit outcome clause
            inframarginal_mw:mw best_alternative:price factor:number minutes:count loss_factor:number""",
            "value threshold" * has_ranges,
            inframarginal_mw="MW that cost less than the price",
            factor="Index + margin",
        )
        self._periods = Sheet(
            "Period prices",
            "A period of an hour in which an offer changed. Such an offer is tested against these prices",
            "time published_price:price price:price",
            "price" * has_ranges,
            price="Price as offered",
        )
        self.row_of: dict[str, Row] = {}
        """By a finding's key, as is the next."""
        self.bands_of: dict[str, UnitBands] = {}

    def add_all(self, exhibits: list[Exhibit], progress: Progress) -> "Workings":
        for number, exhibit in enumerate(each for episode in Episode.among(exhibits) for each in episode.exhibits):
            progress(number / len(exhibits), "Writing the formulas")
            self._add(exhibit)
        return self

    def _add(self, exhibit: Exhibit) -> None:
        finding = self.row_of[exhibit.key] = self.findings.add(
            hour=self.wording.clock(exhibit.time),
            resources=exhibit.resources,
            outcome=ALL_TRIGGER,
            reliable="Yes" if exhibit.reliable else "No",
            key=exhibit.key,
            caveats=exhibit.caveats,
            missing_supply_mw=exhibit.missing_supply_mw,
            zone=exhibit.zone or None,
            episode=exhibit.episode,
            time=self.wording.time(exhibit.time),
            **exhibit.figures,
        )
        if exhibit.hours == 1:
            finding.take_middles("price", "competitive_price")
        if (price := finding.working("price")) and (competitive := finding.working("competitive_price")):
            finding.work_out("impact", price - competitive)
        if finding.known("price", "published_price"):
            finding.work_out("replication_error", finding["price"] - finding["published_price"])
        bands = self.bands_of[exhibit.key] = self._bands.add(exhibit)
        gain = self._profit.add(exhibit, finding)
        if gain and gain.value > 0 and finding.known("profit_gain") and not exhibit.has_ranges:
            # An owner's findings of one hour share a gain, so that it is not added up twice.
            finding["gain_share"] = round(finding["profit_gain"].value / gain.value, 12)
            finding.work_out("profit_gain", ROUND(gain * finding["gain_share"], 4))
        else:
            finding.work_out("profit_gain", gain and ROUND(gain, 4))
        if self._overcharges:
            self._overcharges.add(exhibit, finding)

        periods = {}
        for time, stored in zip(exhibit.period_prices.index, exhibit.period_prices.to_dict("records"), strict=True):
            periods[time] = self._periods.add(stored, time=self.wording.time(time))
            periods[time].take_middles("price")
        outcomes = Outcomes(exhibit, finding, periods, bands, gain, self._parameters, self.water, self._withheld)
        steps = []
        for _, tests in groupby(exhibit.tests.to_dict("records"), lambda stored: exhibit.specs[stored["test"]].step):
            start = len(self._tests.rows)
            for stored in tests:
                spec, time = exhibit.specs[stored["test"]], self.wording.time(stored["time"])
                cells = {
                    "test": spec.title,
                    "unit": self.wording.settings.money.unit(spec.unit),
                    "clause": spec.clause,
                    "outcome": words(stored["outcome"]),
                }
                row = self._tests.add(stored, episode=exhibit.episode, time=time, **cells)
                outcomes.work_out(stored, row)
                outcomes.confirm(stored, row)
            steps.append(COUNTIF(self._tests.span("outcome", self._tests.since(start)), YES).above(0))
        if steps:
            finding.work_out("outcome", IF(AND(*steps), ALL_TRIGGER, FALLS))

    def listings(self) -> list[Listing]:
        """From the outcome down to what it rests on."""
        bands, water, costs = self._bands, self.water, self._costs
        sheets = (
            *(self.findings, self._tests, self._withheld, self._periods, bands.sheet, self._profit.sheet),
            *([self._overcharges.sheet] if self._overcharges else []),
            *(water.ratios, water.hours, water.prices),
            *(bands.levels, costs.curves, bands.history, water.past, costs.fuels),
        )
        return [sheet.listing() for sheet in sheets if sheet.rows]
