"""PJM's local mitigation: the three-pivotal-supplier test on each binding limit, and offer caps."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from engine.arrays import Bools
from engine.dispatch.actuals import Actuals
from engine.market.inputs import Inputs
from engine.market.tables import DAY_AHEAD, REAL_TIME
from engine.parameters import Rulebook
from engine.references.history import History, ReferenceRule
from engine.references.levels import References
from engine.references.offer_caps import OfferCaps
from engine.results.reasons import Exempt, Untestable
from engine.results.recorder import ResultRecorder
from engine.results.tables import Result
from engine.screens import base
from engine.screens.ex_ante import capping, three_pivotal
from engine.screens.ex_ante.funnel import funnel
from engine.screens.ex_ante.reclear import clear_again
from engine.screens.ex_ante.shadow import Shadow, shadow_run


class Screening(base.Screening):
    stages = (REAL_TIME, DAY_AHEAD)
    days_independent = True

    def __init__(self, rules: Rulebook, inputs: Inputs, first: date, last: date) -> None:
        super().__init__(rules, inputs, first, last)
        self._caps = OfferCaps(rules, inputs)
        # It is never given any past, so that a level is the one given, or else marginal cost.
        self._no_history = History(ReferenceRule(1, 1, rules.number("cap.band_mw"), 0), inputs)

    @classmethod
    def needs(cls, rules: Rulebook) -> dict[str, tuple[str, ...]]:
        network = ("offers", "demand", "branches|links")
        capped = (*network, "costs|reference_levels|offer_caps")
        return {"pivotal.tps": network, "conduct.offer_cap": capped, "impact.offer_cap": capped}

    @property
    def look_back(self) -> int:
        prices, hours = (self.rules.integer(f"cap.{name}_days") for name in ("price", "frequent"))
        return max(prices * self._caps.needs_history, hours * self._caps.needs_capped_hours)

    def update_history(self, observed: Actuals) -> None:
        self._caps.update_history(observed)
        if self._caps.needs_capped_hours:
            *_, constrained_on = self._applicability(observed, ResultRecorder(self.rules.tests))
            self._caps.add_capped_hours(observed, constrained_on)

    def _applicability(self, observed: Actuals, report: ResultRecorder) -> tuple[Bools, Bools, Bools]:
        """By period and resource: a limit binds; its owner fails on one; and it runs out of merit for that one."""
        market = observed.market
        markets = three_pivotal.Relief.of(observed, self.rules)
        fails = three_pivotal.test("pivotal.tps", observed, markets, self.rules, report)[:, market.resources.owner]

        def by_period(rows: Bools) -> Bools:
            hours = np.zeros((len(market.clock.hourly), len(market.resources)), dtype=bool)
            np.logical_or.at(hours, markets.hour, rows)
            return market.clock.by_period(hours)

        return by_period(np.ones_like(fails)), by_period(fails), by_period(fails & markets.out_of_merit)

    def screen(self, observed: Actuals, report: ResultRecorder) -> None:
        market, clock = observed.market, observed.market.clock
        binding, pivotal, constrained_on = self._applicability(observed, report)
        unknown = ~observed.simulator.whole_hours | (not market.inputs.network.has_locations)
        references = References(self._no_history, market)
        offers, support = capping.Capping(observed, references, self._caps).test(
            "conduct.offer_cap",
            [
                (
                    np.broadcast_to(unknown[:, None], pivotal.shape),
                    Untestable("not_cleared", "It is not known which limits bind"),
                ),
                (~pivotal, Exempt("not_pivotal", "Its owner does not fail the three-pivotal-supplier test")),
                (
                    ~constrained_on,
                    Exempt("in_merit", "It is not dispatched out of merit for a limit on which its owner fails"),
                ),
            ],
            report,
        )
        # An offer is capped only where the caps together lower the price at its bus, by however little.
        run = shadow_run(observed, offers)
        shadow = Shadow.tested("offer_cap", self.rules, offers, run, offers.units, support, (0.0, 0.0), report)
        capped = shadow.mitigated
        if self.rules.flag("cap.whole_day"):
            capped = np.logical_or.reduceat(capped, clock.day_edges[:-1])[clock.day] & (market.offers.quantity > 0)
        clear_again(observed, report, replace(offers, units=capped))
        shadow.record(report, references)
        funnel(
            report,
            market,
            "Offer caps",
            binding=binding,
            pivotal=pivotal,
            out_of_merit=constrained_on,
            conduct=offers.units,
            capped=shadow.mitigated,
        )

    def limited_by_past_prices(self) -> set[str]:
        return set(np.unique(self.inputs.table("resources")["resource"].to_numpy(object))[self._caps.option == "price"])

    def gaps(self) -> Iterator[base.Gap]:
        if not self.inputs.network.has_locations:
            detail = "The case has no branches or links, so no limit can bind."
            yield base.Gap("a network", detail, "Import buses and branches, or links.")

    def finish(self, result: Result, report: ResultRecorder) -> None:
        for name in sorted(set(self.rules.names("exempt.facilities")) - set(self.inputs.network.facilities)):
            report.note(f"exempt.facilities names {name}, which is no branch, interface or link of this case.")
