"""The supply margin, and who is pivotal: without them, demand and reserve could not be met."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from engine.arrays import Bools, Floats, ratio
from engine.dispatch.actuals import Actuals
from engine.results.reasons import NotTriggered, Triggered, Untestable
from engine.results.recorder import ResultRecorder, Subjects
from engine.screens.exemptions import NO_OFFERS
from engine.tolerance import exceeds

_FIGURES = (
    "It offers {value:mw}. The margin is {threshold:mw}: {supply:mw} offered by all generators, plus {imports:mw} of "
    "net imports, less {need:mw} of demand and reserve."
)


@dataclass(frozen=True)
class Margin:
    """By hour, from the means of its periods. NaN where the case has no offers, or no demand."""

    offered: Floats
    """And by portfolio: its generators' offered MW, up to their availability."""
    net_imports: Floats
    need: Floats

    @classmethod
    def of(cls, observed: Actuals) -> "Margin":
        market = observed.market
        return cls.within(
            observed, np.ones(market.inputs.network.zone_count, bool), market.demand.mean(axis=1) + market.reserve
        )

    @classmethod
    def within(cls, observed: Actuals, zones: Bools, need: Floats) -> "Margin":
        """Of the resources in some zones, against a need by period. It counts nothing that links bring."""
        market, resources = observed.market, observed.market.resources
        inside = np.ones(len(resources), dtype=bool) if zones.all() else zones[market.zone]
        offered = resources.by_portfolio(market.offers.quantity * (resources.generates & inside))
        offered[~market.offers.stated.any(axis=1)] = np.nan
        net_imports = np.zeros(len(offered))
        if (trades := resources.trades & inside).any():
            net_imports = (observed.schedule[:, trades] * resources.sign[trades]).sum(axis=1)
        if (added := observed.simulator.missing_supply) is not None:
            # Supply that a calibration takes away may be the supplier's own, so it makes nobody pivotal.
            net_imports = net_imports + np.fmax(added, 0)[:, zones].sum(axis=1)
        return cls(*map(market.clock.by_hour, (offered, net_imports, need)))

    @classmethod
    def together(cls, parts: Sequence["Margin"]) -> "Margin":
        return cls(*(np.sum([getattr(part, each.name) for part in parts], axis=0) for each in fields(cls)))

    @property
    def supply(self) -> Floats:
        return np.asarray(self.offered.sum(axis=1) + self.net_imports)

    @property
    def margin(self) -> Floats:
        return self.supply - self.need

    @property
    def pivotal(self) -> Bools:
        """By hour and portfolio. A negative margin makes everyone who offers pivotal."""
        return exceeds(self.offered, np.maximum(self.margin, 0)[:, None])

    @property
    def rsi(self) -> Floats:
        """By hour and portfolio, the residual supply index: everyone else's supply over the need, if any."""
        return ratio(self.supply[:, None] - self.offered, np.maximum(self.need, 0)[:, None])


def test(name: str, observed: Actuals, report: ResultRecorder) -> Bools:
    """By hour and portfolio: its offered MW exceed the supply margin."""
    margin, resources = Margin.of(observed), observed.market.resources
    generating = resources.by_portfolio((resources.generates & resources.active)[None]) > 0
    hour, owner = at = np.nonzero(np.broadcast_to(generating, margin.offered.shape))
    report.test(
        name,
        Subjects.portfolio_hours(observed.market, hour, owner),
        [
            (np.isnan(margin.offered[at]), NO_OFFERS),
            (np.isnan(margin.margin[hour]), Untestable("no_demand", "The case has no demand for the hour")),
            (margin.pivotal[at], Triggered("pivotal", "Its offers exceed the supply margin", _FIGURES)),
            (margin.offered[at] == 0, NotTriggered("nothing_offered", "It offers nothing")),
            (True, NotTriggered("within", "Its offers are within the supply margin", _FIGURES)),
        ],
        value=margin.offered[at],
        threshold=margin.margin[hour],
        supply=margin.offered.sum(axis=1)[hour],
        imports=margin.net_imports[hour],
        need=margin.need[hour],
    )
    return margin.pivotal
