"""Ex-ante conduct and impact: offers far above their levels are set to them in a shadow run, and mitigated if
the price then falls far enough."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.dispatch.actuals import Actuals
from engine.market.curves import Curves
from engine.market.market import Market
from engine.parameters import Rulebook
from engine.references.levels import Levels, References, Segments
from engine.results.reasons import Exempt, NotTriggered, Triggered, Untestable
from engine.results.recorder import ResultRecorder, Subjects
from engine.screens.counterfactual import Counterfactual
from engine.screens.ex_ante.funnel import tested
from engine.screens.ex_ante.reclear import MitigatedOffers
from engine.screens.ex_ante.shadow import Shadow, shadow_run
from engine.screens.exemptions import NOTHING_OFFERED, OFFER_MISSING, ExemptionMasks
from engine.screens.reliability import Support
from engine.screens.replacement import at_levels
from engine.tolerance import exceeds, raised, reaches

_THRESHOLD = "the threshold of {threshold:$}, on a reference level of {level@history:$} ({method@own})"
_CHEAP = Exempt("cheap", "The offer is not above the lowest price tested", "It is {value:$}, against {floor@public:$}.")
_BELOW = "The offer is below the lowest price tested"
_NO_LEVEL = Untestable("no_level", "No reference level", "It needs history, costs or reference_levels.")
_BEYOND = Triggered("beyond", "The offer exceeds its threshold", f"{{value:$}} exceeds {_THRESHOLD}.")
_WITHIN = NotTriggered("within", "The offer is within its threshold", f"{{value:$}} does not exceed {_THRESHOLD}.")


@dataclass(frozen=True)
class Blocks:
    """Pieces of some energy offers, each beside its level."""

    pieces: Segments
    offer: Floats
    levels: Levels
    threshold: Floats
    cheap: Bools
    """Too cheap to be tested."""


@dataclass(frozen=True)
class Mitigation:
    """One type of energy mitigation. Its parameters and tests are named after `kind`."""

    kind: str
    observed: Actuals
    references: References
    rules: Rulebook
    report: ResultRecorder
    allowance: Floats | None = None
    """By period and resource, how far an offer may exceed its level, where that is tighter than the type's."""
    tests_the_floor: bool = False
    """An offer of exactly `min_offer` is tested."""

    def _parameter(self, name: str, otherwise: float) -> float:
        key = f"{self.kind}.{name}"
        return self.rules.number(key) if key in self.rules.parameters else otherwise

    def _limits(self, test: str) -> tuple[float, float]:
        """A type may have a percentage alone."""
        return self.rules.number(f"{self.kind}.{test}_percent"), self._parameter(f"{test}_amount", np.inf)

    def threshold_at(self, pieces: Segments, level: Floats) -> Floats:
        threshold = self.threshold(level)
        if self.allowance is None:
            return threshold
        return np.minimum(threshold, level + self.allowance[pieces.period, pieces.resource])

    def blocks(self, period: Ints, resource: Ints) -> Blocks:
        offers, floor = self.observed.market.offers, self._parameter("min_offer", -np.inf)
        pieces = self.references.segments(period, resource, offers.quantity[period, resource], offers)
        where = pieces.period, pieces.resource, pieces.middle
        offer, levels = offers.price_at(*where), self.references.at(*where)
        dear = (reaches if self.tests_the_floor else exceeds)(offer, floor)
        return Blocks(pieces, offer, levels, self.threshold_at(pieces, levels.level), ~dear)

    def conduct(self, left_out: ExemptionMasks, with_levels: bool = True) -> Bools:
        """By period and resource: a block exceeds its threshold. The masks of `left_out` go by period and resource too.

        A rulebook with several types leaves out the levels, and calls `report_levels` once for all.
        """
        market, name = self.observed.market, f"conduct.{self.kind}"
        flagged = np.zeros(market.offers.number.shape, dtype=bool)
        grounds = [*left_out, (market.offer_missing, OFFER_MISSING), (market.offers.quantity == 0, NOTHING_OFFERED)]
        blocks = self.blocks(*tested(self.report, name, market, grounds, in_mw=True))
        pieces, offer, levels, threshold = blocks.pieces, blocks.offer, blocks.levels, blocks.threshold
        triggered = self.report.test(
            name,
            Subjects.units(market, pieces.period, pieces.resource, pieces.lower, pieces.upper),
            [
                (blocks.cheap, replace(_CHEAP, reason=_BELOW) if self.tests_the_floor else _CHEAP),
                (np.isnan(threshold), _NO_LEVEL),
                (exceeds(offer, threshold), _BEYOND),
                (True, _WITHIN),
            ],
            value=offer,
            threshold=threshold,
            level=levels.level,
            method=levels.methods,
            floor=self._parameter("min_offer", -np.inf),
        )
        flagged[pieces.period[triggered], pieces.resource[triggered]] = True
        if with_levels:
            report_levels([(self, flagged)], flagged)
        return flagged

    def threshold(self, level: Floats) -> Floats:
        return raised(level, *self._limits("conduct"))

    def support(self, flagged: Bools, whole_offer: bool = True) -> Support:
        """What the failures of some offers rest on. Unless the `whole_offer` is replaced, only what fails is."""
        blocks = self.blocks(*np.nonzero(flagged))
        pieces, offer = blocks.pieces, blocks.offer
        cost = self.references.costs.marginal(pieces.period, pieces.resource, pieces.middle)
        lowered, fails = exceeds(offer, blocks.levels.level), ~blocks.cheap & exceeds(offer, blocks.threshold)
        at_cost = exceeds(offer, self.threshold_at(pieces, cost))
        return Support.of(self.references, pieces, lowered & whole_offer, fails, at_cost)

    def impact(self, flagged: Bools, joint: Counterfactual | None = None, among: Bools | None = None) -> Shadow:
        """All offers that failed conduct are replaced in one shadow run, and each is judged at its own bus.

        `joint` is a run that was made for several types together, in which the offers `among` were replaced.
        """
        replaced = flagged if among is None else among
        offers = at_reference(self.references, replaced, self.rules.flag("mitigation.never_raise"))
        run = joint or shadow_run(self.observed, offers)
        limits, support = self._limits("impact"), self.support(replaced)
        by_interval = "impact.by_interval" in self.rules.parameters and self.rules.flag("impact.by_interval")
        return Shadow.tested(self.kind, self.rules, offers, run, flagged, support, limits, self.report, by_interval)


def report_levels(types: Sequence[tuple[Mitigation, Bools]], shown: Bools) -> None:
    """Each type comes with where it was applied. The threshold is the lowest of theirs, or else the first type's."""
    references, report = types[0][0].references, types[0][0].report
    market = references.market
    period, resource = np.nonzero(shown | (report.complete & market.resources.generates & market.resources.active))
    upto = np.maximum(market.resources.capacity[resource], market.offers.quantity[period, resource])
    pieces = references.segments(period, resource, upto)
    where = pieces.period, pieces.resource, pieces.middle
    levels = references.at(*where)
    thresholds = [
        np.where(applied[where[:2]], each.threshold_at(pieces, levels.level), np.nan) for each, applied in types
    ]
    lowest = np.fmin.reduce(thresholds)
    threshold = np.where(np.isnan(lowest), types[0][0].threshold(levels.level), lowest)
    report.add("references", references.rows(pieces) | {"threshold": threshold})


def at_reference(references: References, units: Bools, never_raise: bool) -> MitigatedOffers:
    """The energy offers of some units, by period and resource, set to their levels."""

    def level(pieces: Segments) -> Floats:
        return references.at(pieces.period, pieces.resource, pieces.middle).level

    def curves(stage: Market, period: Ints, resource: Ints) -> Curves:
        return at_levels(references, stage.offers, period, resource, level, never_raise)

    return MitigatedOffers(units, curves)
