"""Whether a finding can be relied on: the market confirms its impact, and its levels rest on enough."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.arrays import Bools, Floats, Ints, totals
from engine.dispatch.solvers.offer_stack import Stack
from engine.market.time_axis import TimeAxis
from engine.parameters import Rulebook
from engine.references.levels import References, Segments
from engine.screens.counterfactual import Counterfactual
from engine.screens.findings import Caveats
from engine.tolerance import exceeds, reaches

# The reasons for which a finding is not reliable, as its `doubts` lists them.
SMALL_IMPACT, PRICE_UNCONFIRMED, MODEL_ERROR = "small_impact", "price_unconfirmed", "model_error"
IN_MERIT, SHORTAGE, THIN_HISTORY, THIN_OTHERS = "in_merit", "shortage", "thin_history", "thin_others"
PROXY_COST, NO_OUTPUT, TIE = "proxy_cost", "no_output", "tie"
_NEXT_MW = 1e-3


def doubt_price(caveats: Caveats, rules: Rulebook, figures: dict[str, Any], threshold: Floats) -> None:
    """All that a test of the price asks. `figures` are those of the findings, and lose their `short`."""
    published = figures["price"] - figures["replication_error"]
    doubt_impact(caveats, rules, figures["impact"], published, threshold)
    doubt_simulation(caveats, figures["replication_error"], figures["impact"], figures.pop("short"))


def doubt_impact(caveats: Caveats, rules: Rulebook, impact: Floats, published: Floats, threshold: Floats) -> None:
    """The impact is worth asking about, and the price that the market really paid passes the test too."""
    least = np.full(len(impact), rules.number("reliability.min_impact"))
    caveats.doubt(
        SMALL_IMPACT,
        ~reaches(impact, least),
        "the impact of {impact@cleared:$} is below {least@public:$}.",
        impact=impact,
        least=least,
    )
    caveats.doubt(
        PRICE_UNCONFIRMED,
        reaches(threshold, published),
        "the published price does not pass the impact test: it gives {published:$}, against {threshold:$}.",
        published=published,
        threshold=threshold,
    )


def doubt_simulation(caveats: Caveats, error: Floats, tolerance: Floats, unconfirmed_shortage: Bools) -> None:
    """The simulation is nearer to the published price than `tolerance`, or with none published, is not short."""
    caveats.doubt(
        MODEL_ERROR,
        reaches(np.abs(error), tolerance),
        "the simulation is {error:$} from the published price, which is no less than the impact.",
        error=np.abs(error),
    )
    caveats.doubt(
        SHORTAGE, unconfirmed_shortage, "the simulation runs out of offers, and no price was published to confirm it."
    )


def doubt_merit(
    caveats: Caveats, rules: Rulebook, found: Counterfactual, flagged: Bools, unoffered: Bools | bool = False
) -> None:
    """The simulation stops at the flagged offers, but the real market went past them all to a dearer one.

    The masks go by period and resource. MW that were `unoffered` would have lowered any price.
    """
    market, clock, least = found.market, found.market.clock, rules.number("reliability.min_impact")
    row, resource = np.nonzero(found.marked(flagged))
    period, finding, factor = found.periods[row], row // clock.per_hour, market.resources.loss_factor
    dearest = market.offers.price_at(period, resource, market.offers.quantity[period, resource]) / factor[resource]
    published = market.published_near_resource[period, resource]
    if found.offered.nodal is None:
        published = np.where(np.isnan(published), market.published_for_load[period].min(axis=1), published)
    passed = reaches(published, dearest + least) & ~np.broadcast_to(unoffered, flagged.shape)[period, resource]
    # A published price may hold an uplift, so to be higher is not enough: it must reach another offer.
    for each in np.unique(period[passed]):
        stack, own = Stack.of(market.offers, np.array([each])).divided(factor), passed & (period == each)
        prices = stack.price[(stack.width > 0) & stack.of_resources(market.resources.generates)]
        between = reaches(prices, dearest[own, None] + least) & reaches(published[own, None], prices)
        passed[own] = between.any(axis=1)
    # Where the simulation goes past them too, the impact comes by way of ramps or of rivals, and the two agree.
    simulated = np.broadcast_to(found.observed.simulator.prices_at(found.offered).min(axis=1), found.own.shape)
    stopped = reaches(dearest, simulated[finding, resource])
    caveats.doubt(
        IN_MERIT,
        (totals(finding, stopped, len(found.hour)) > 0) & (totals(finding, ~passed, len(found.hour)) == 0),
        "the published price is above all the flagged offers and reaches a dearer one, so lowering them would not "
        "have moved it.",
    )


def doubt_history(caveats: Caveats, units: Bools) -> None:
    """`units` go by finding and resource."""
    caveats.doubt(
        THIN_HISTORY,
        np.any(units, axis=1),
        "the reference level of {names@own} rests on no cost, and on too little history or on offers at any price.",
        names=caveats.listed(units),
    )


def needs_others(rules: Rulebook, figures: dict[str, Any], impact: Floats, passes: Bools) -> Bools:
    """For a joint run. `impact` is what is left of it once the offers with thin levels stay as they were made, and
    `passes` says whether the impact test still triggers."""
    sound = passes & reaches(impact, rules.number("reliability.min_impact"))
    sound &= ~reaches(np.abs(figures["replication_error"]), impact)
    return ~sound & exceeds(figures["impact"], impact)


def doubt_others(caveats: Caveats, needed: Bools) -> None:
    caveats.doubt(
        THIN_OTHERS,
        needed,
        "the impact needs other offers in the joint run whose levels rest on no cost, and on too little history or on "
        "offers at any price.",
    )


def doubt_proxies(caveats: Caveats, references: References, found: Counterfactual, units: Bools) -> None:
    """`units`, by finding and resource, are those whose levels enter its impact or its profit. They may be rivals'.

    A level above all that a unit reached moves nothing. The next MW counts too, since it may set the price.
    """
    market, per_hour = found.market, found.market.clock.per_hour
    row, resource = np.nonzero(units & references.proxies.known[found.first_period])
    reached = np.fmax(found.offered.mw, found.competitive.mw)[row, :, resource].max(axis=1, initial=0.0)
    proxied = references.by_proxy(
        market.clock.periods_in(found.hour[row]), resource.repeat(per_hour), reached.repeat(per_hour) + _NEXT_MW
    )
    caveats.doubt(
        PROXY_COST,
        totals(row.repeat(per_hour), proxied, len(units)) > 0,
        "a proxy cost by technology has a part in it, and that is no evidence of what a unit really costs.",
    )


def doubt_output(caveats: Caveats, units: Bools) -> None:
    """For a finding on when some units ran. `units` go by finding and resource."""
    caveats.doubt(
        NO_OUTPUT,
        np.any(units, axis=1),
        "the case does not say what {names@own} produced, and the simulation that stands in misses published prices.",
        names=caveats.listed(units),
    )


@dataclass(frozen=True)
class Support:
    """What the failures of a conduct test rest on, by period (or hour) and resource."""

    failed_mw: Floats
    firm: Bools
    """Some part fails against a level that is given, is a cost, is borne out by cost, or has enough history."""
    thin_from: Floats
    """The lowest MW at which a level that has none of those lowers the offer. Infinite where there is none."""

    @classmethod
    def of(
        cls, references: References, pieces: Segments, lowered: Bools, fails: Bools, fails_at_cost: Bools
    ) -> "Support":
        """The masks go by piece. `lowered` marks those that a counterfactual makes cheaper."""
        backed = np.where(fails, fails_at_cost, references.costs.known[pieces.period, pieces.resource])
        thin = (lowered | fails) & ~backed
        thin[thin] = references.thin(pieces.period[thin], pieces.resource[thin], pieces.middle[thin])
        return cls.of_pieces(references.market.availability.shape, pieces, fails, thin)

    @classmethod
    def of_pieces(cls, shape: tuple[int, ...], pieces: Segments, fails: Bools, thin: Bools) -> "Support":
        cell, thin_from = pieces.period * shape[1] + pieces.resource, np.full(shape[0] * shape[1], np.inf)
        np.minimum.at(thin_from, cell[thin], pieces.lower[thin])
        mw, firm = (
            totals(cell, values, len(thin_from)).reshape(shape)
            for values in ((pieces.upper - pieces.lower) * fails, fails & ~thin)
        )
        return cls(mw, firm > 0, thin_from.reshape(shape))

    @classmethod
    def whole(cls, failed_mw: Floats, thin: Bools) -> "Support":
        """For a test that takes an offer as one."""
        failed = failed_mw > 0
        return cls(failed_mw, failed & ~thin, np.where(failed & thin, 0.0, np.inf))

    def __or__(self, other: "Support") -> "Support":
        return Support(
            np.maximum(self.failed_mw, other.failed_mw),
            self.firm | other.firm,
            np.minimum(self.thin_from, other.thin_from),
        )

    def by_hour(self, clock: TimeAxis) -> "Support":
        return Support(
            clock.by_hour(self.failed_mw), clock.by_hour(self.firm, np.any), clock.by_hour(self.thin_from, np.min)
        )

    def moving(self, hour: Ints, reached: Floats) -> Bools:
        """By row and resource: a thin level lowers its offer within the MW that it `reached` in the counterfactual."""
        return np.asarray(np.isfinite(self.thin_from[hour]) & ~exceeds(self.thin_from[hour], reached))

    def thin(self, hour: Ints, units: Bools, reached: Floats | float = np.inf) -> Bools:
        """By finding and resource: a thin level has a part in it. One that lies above the MW that its unit `reached`
        in the counterfactual moves no price, and is passed over if something else is firm."""
        nothing_firm = ~(units & self.firm[hour]).any(axis=1, keepdims=True)
        return units & self.moving(hour, np.where(nothing_firm, np.inf, reached))
