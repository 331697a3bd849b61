"""From flagged offers to findings: Ontario's hourly counterfactual, impact and profit (3.1.4, 3.1.5 and 3.2.3)."""

from dataclasses import dataclass, field

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.compare import exceeds, raised, reaches
from engine.dispatch.observed import Observed
from engine.dispatch.simulation import Change
from engine.dispatch.stack import Replacement
from engine.market.market import Market
from engine.market.resources import IMPORT, LOAD
from engine.market.tables import PRE_DISPATCH
from engine.references.levels import COST, Segments
from engine.screens import findings, imports, profit
from engine.screens.benchmarks import Benchmarks
from engine.screens.comparison import Comparison
from engine.screens.outages import FlaggedOutage
from engine.screens.physical import Withheld
from engine.screens.replacement import at_levels, offer_rows
from engine.screens.report import Report

_ROWS_AT_ONCE = 600
"""Counterfactuals hold every resource's dispatch in every interval, so their number at one time is bounded."""


@dataclass
class Withholding:
    """What the conduct tests flagged in one block of days, by hour and resource, and the tests that follow."""

    observed: Observed
    benchmarks: Benchmarks
    economic: Bools
    withheld: Withheld
    import_levels: Floats
    report: Report
    outages: list[FlaggedOutage] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.market, self.rules = self.observed.market, self.benchmarks.rules
        self.units = self.economic | (self.withheld.restore_to > 0)
        self.imports = ~np.isnan(self.import_levels)
        self._limits = self.rules.number("impact.percent"), self.rules.number("impact.amount")
        self.left = {
            name: np.zeros(len(self.market.clock), dtype=bool)
            for name in ("impact", "profit", "impact.import", "profit.import")
        }
        """By test and hour: it triggered for someone."""

    def follow_up(self) -> None:
        """All of one participant's flagged offers are replaced together, and rivals' stay."""
        hours, owners = np.nonzero(self.market.resources.by_portfolio(self.units | self.imports))
        for start in range(0, len(hours), _ROWS_AT_ONCE):
            hour, owner = hours[start : start + _ROWS_AT_ONCE], owners[start : start + _ROWS_AT_ONCE]
            comparison = Comparison.of(self.observed, hour, owner, self._change(hour, owner))
            self._generators(comparison.rows(np.flatnonzero(self._flagged(comparison, self.units).any(axis=1))))
            self._importers(comparison.rows(np.flatnonzero(self._flagged(comparison, self.imports).any(axis=1))))

    def _flagged(self, comparison: Comparison, flags: Bools) -> Bools:
        return flags[comparison.hour] & comparison.own

    def _change(self, hours: Ints, owner: Ints, allowing_aic: bool = False) -> Change:
        resources, references = self.market.resources, self.benchmarks.references
        row, resource = np.nonzero((self.units | self.imports)[hours] & (resources.owner == owner[:, None]))
        hour = hours[row]

        def level(pieces: Segments) -> Floats:
            marks = self.benchmarks.of(pieces.hour, references.bands.holding(pieces.resource, pieces.middle))
            generated = marks.highest_cost if allowing_aic else marks.competitive
            return np.where(
                resources.kind[pieces.resource] == IMPORT, self.import_levels[pieces.hour, pieces.resource], generated
            )

        def change(stage: Market) -> Replacement:
            restore_to = self.withheld.restore_to[hour, resource]
            curves = at_levels(references, stage.binding_offers, hour, resource, level, True, restore_to)
            return Replacement(row, resource, curves)

        return change

    def _gains(self, comparison: Comparison) -> profit.Gains:
        by_interval = self.rules.choice("profit.settlement") == "interval"
        return profit.gains(
            comparison, self.benchmarks.references.curves, by_interval, self.import_levels[comparison.hour]
        )

    def _passed(self, test: str, comparison: Comparison, triggered: Bools) -> Comparison:
        self.left[test][comparison.hour[triggered]] = True
        return comparison.rows(np.flatnonzero(triggered))

    def _generators(self, comparison: Comparison) -> None:
        market, report = self.market, self.report
        moved = comparison.impact_test(report, "impact", *self._limits)
        steps, gain, cmsc = comparison.steps("impact"), *np.full((2, len(moved)), np.nan)
        comparison = self._passed("impact", comparison, moved)
        gained = self._gains(comparison)
        gain[moved], cmsc[moved] = gained.total, gained.cmsc
        report.add("counterfactuals", steps | {"profit_gain": gain, "cmsc": cmsc})
        report.add(
            "competitive_offers",
            offer_rows(market, comparison.hour, self._change(comparison.hour, comparison.owner)(market)),
        )
        profited = profit.test(report, "profit", market, comparison.subjects, gained)

        comparison = self._passed("profit", comparison, profited)
        if not profited.any():
            return
        units = self._flagged(comparison, self.units)
        change = self._change(comparison.hour, comparison.owner)(market)
        physical = self._flagged(comparison, self.withheld.restore_to > 0).any(axis=1)
        more = (units & exceeds(comparison.competitive.hourly_mw, comparison.offered.hourly_mw)).any(axis=1)
        findings.record(
            report,
            market,
            comparison.hour,
            comparison.owner,
            self._caveats(comparison, units),
            resources=market.resources.listed(units),
            kind=np.select([physical, more], ["physical_withholding", "economic_withholding"], "pricing_up"),
            profit_gain=gained.total[profited],
            efficiency_loss=comparison.efficiency_loss(change),
            **findings.hourly_figures(comparison),
        )
        self._note_outages(comparison, change)

    def _caveats(self, comparison: Comparison, units: Bools) -> list[list[str]]:
        market, references, hour = self.market, self.benchmarks.references, comparison.hour
        caveats = findings.Caveats(market, len(hour))
        with_aic = Comparison.of(self.observed, hour, comparison.owner, self._change(hour, comparison.owner, True))
        stands = exceeds(with_aic.offered.hourly_price, raised(with_aic.competitive.hourly_price, *self._limits))
        caveats.add(
            ~(stands & exceeds(self._gains(with_aic).total, 0.0)),
            "The finding falls if the competitive offer may also cover AIC (section 2.4.1): the price is {price:$}.",
            price=with_aic.competitive.hourly_price,
        )
        caveats.about(
            units & (market.resources.fuel == ""), "The fuel of {names} is not known; it was tested as fossil."
        )
        caveats.about(
            units & ~market.costs.known[hour], "There is no cost for {names}: the reference level alone serves."
        )
        caveats.about(
            units & ~market.offers.stated[hour],
            "The case has no offer row for {names} in this hour; that was read as offering nothing.",
        )
        caveats.about(
            comparison.own & (market.resources.kind == LOAD),
            "The portfolio also holds load ({names}), whose bids are not tested.",
        )
        caveats.about(
            self._flagged(comparison, self.imports), "The flagged import offer of {names} was replaced in the same run."
        )
        row, resource = np.nonzero(units)
        pair, band = references.bands.of(resource)
        row, resource = row[pair], resource[pair]
        reach = np.maximum(market.offers.quantity, self.withheld.restore_to)[hour[row], resource]
        row, resource, band = (values[references.bands.lower[band] < reach] for values in (row, resource, band))
        levels = self.benchmarks.of(hour[row], band).levels
        caveats.on_levels(references, hour, row, resource, levels)
        caveats.about(
            caveats.units_with(row, resource, levels.method == COST),
            "Some bands of {names} have too little history, so marginal cost is their reference.",
        )
        return caveats.said

    def _note_outages(self, comparison: Comparison, change: Replacement) -> None:
        resources, hour = self.market.resources, comparison.hour[change.row]
        out = np.flatnonzero(self.withheld.by_outage[hour, change.resource])
        for place in out:
            resource = change.resource[place]
            time = int(self.market.clock.times[hour[place]])
            if any(
                known.resource == resource and self._unbroken(known.time, hour[place], resource)
                for known in self.outages
            ):
                continue
            own = comparison.own[change.row[place]] & resources.generates
            every = np.arange(len(resources))
            levels = self.benchmarks.references.curves(0 * every + hour[place], every, own * resources.capacity)
            self.outages.append(FlaggedOutage(time, int(resource), change.curves.take(np.array([place])), levels))

    def _unbroken(self, since: int, hour: int, resource: int) -> bool:
        start = np.searchsorted(self.market.clock.times, since)
        return bool(self.withheld.by_outage[start:hour, resource].all())

    def _importers(self, comparison: Comparison) -> None:
        market, report = self.market, self.report
        moved = comparison.impact_test(report, "impact.import", *self._limits, in_pre_dispatch=True)
        report.add("counterfactuals", comparison.steps("impact.import"))
        comparison = self._passed("impact.import", comparison, moved)
        if not moved.any():
            return
        levels = np.where(comparison.own, self.import_levels[comparison.hour], np.nan)
        change = self._change(comparison.hour, comparison.owner)(market)
        joint: Bools = np.any(self._flagged(comparison, self.units), axis=1)
        # A joint run whose real-time impact triggered has had its offers reported with the generators.
        reported = joint & exceeds(
            comparison.offered.hourly_price, raised(comparison.competitive.hourly_price, *self._limits)
        )
        report.add("competitive_offers", offer_rows(market, comparison.hour, change.take(~reported[change.row])))

        profited, gain = np.zeros(len(joint), dtype=bool), np.zeros(len(joint))
        profited[~joint], gain[~joint] = imports.profit(comparison.rows(np.flatnonzero(~joint)), levels[~joint], report)
        together = comparison.rows(np.flatnonzero(joint))
        gained = self._gains(together)
        profited[joint], gain[joint] = (
            profit.test(report, "profit.import", market, together.subjects, gained),
            gained.total,
        )

        paid = imports.payment_gain(comparison, levels)[0]
        loss = np.where(joint, np.nan, comparison.efficiency_loss(change))
        comparison = self._passed("profit.import", comparison, profited)
        price, otherwise = comparison.offered.pre_dispatch_price, comparison.competitive.pre_dispatch_price
        published = self.observed.at(PRE_DISPATCH).published[comparison.hour]
        caveats = findings.Caveats(market, len(price))
        caveats.about(
            self._flagged(comparison, self.units),
            "The flagged offers of {names} were replaced in the same run, and the gain is the whole portfolio's.",
        )
        findings.record(
            report,
            market,
            comparison.hour,
            comparison.owner,
            caveats.said,
            resources=market.resources.listed(self._flagged(comparison, self.imports)),
            kind="import_pricing",
            price=price,
            competitive_price=otherwise,
            impact=price - otherwise,
            published_price=published,
            replication_error=price - published,
            short=reaches(price, market.settings.price_cap) & ~reaches(published, price),
            profit_gain=gain[profited],
            cost_to_load=paid[profited],
            efficiency_loss=loss[profited],
            hours=1,
        )
