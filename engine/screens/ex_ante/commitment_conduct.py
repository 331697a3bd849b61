"""Conduct tests of three-part offers, applied when a unit is committed: low load cost, and start-up and no-load."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from engine.arrays import Bools, Floats, Ints, ratio
from engine.market.curves import EDGE
from engine.market.unit_commitment import TEMPERATURES, ThreePart
from engine.parameters import Rulebook
from engine.references.commitment import commitment_levels, minimum_at_level
from engine.references.levels import References
from engine.results.reasons import Exempt, NotTriggered, Triggered, Untestable
from engine.results.recorder import ResultRecorder, Subjects
from engine.screens.ex_ante.funnel import tested
from engine.screens.exemptions import ExemptionMasks
from engine.screens.reliability import Support
from engine.tolerance import exceeds, raised

_PARTS = np.array([*(f"{name} start-up" for name in TEMPERATURES), "no-load"], dtype=object)
_NO_OFFER = Untestable("no_commitment_offer", "The case has no commitment offer for it", "It needs commitment_offers.")
_NO_LEVEL = Untestable(
    "no_level",
    "Part of its offer has no reference level",
    "Start-up and no-load need commitment_references, or costs with a startup_cost and a heat-rate curve.",
)
_LOW_LOAD = (
    "As offered it is {start@own:$} + {hours@own:g} h × ({no_load@own:$} + {minimum@own:$}) = {offer@own:$}. At "
    "reference levels it is {start_level@history:$} + {hours@own:g} h × ({no_load_level@history:$} + "
    "{minimum_level@history:$}) = {level@history:$}, which allows {most@history:$}."
)
_PART = "Its {part@own} fee is {offer@own:$}, on a reference level of {level@history:$}, which allows {most@history:$}."


@dataclass(frozen=True)
class CommitmentConduct:
    """Masks go by period and resource. A type's parameter `ratio` and its test are named after its `kind`."""

    references: References
    rules: Rulebook
    report: ResultRecorder

    @cached_property
    def levels(self) -> ThreePart:
        return commitment_levels(self.references)

    def low_load_cost(self, kind: str, left_out: ExemptionMasks) -> Bools:
        """The cost of a cold start and the shortest run at minimum output exceeds `ratio` times its level."""
        market = self.references.market
        period, resource = at = self._tested(kind, left_out)
        run, down = (market.resources.number(f"min_{name}_hours", 1.0)[resource] for name in ("run", "down"))
        day = self.rules.number("low_load.day_hours")
        hours = np.where(exceeds(run + down, day), np.maximum(run, day), run)
        mw = np.minimum(market.resources.minimum[resource], market.offers.quantity[at])

        def terms(parts: ThreePart, energy: Floats) -> tuple[Floats, Floats, Floats, Floats]:
            start, no_load = parts.startup[at][:, TEMPERATURES.index("cold")], parts.no_load[at]
            minimum = np.where(np.isnan(parts.min_gen_cost[at]), energy, parts.min_gen_cost[at])
            return start, no_load, minimum, start + hours * (no_load + minimum)

        *offered, offer = terms(market.commitment_offers, np.where(mw > 0, mw * market.offers.price_at(*at, mw), 0.0))
        *usual, level = terms(self.levels, minimum_at_level(self.references, period, resource))
        names = "start", "no_load", "minimum", "start_level", "no_load_level", "minimum_level"
        figures = dict(zip(names, [*offered, *usual], strict=True)) | {"hours": hours}
        return self._judge(kind, at, offer, level, np.isnan(level), "The low load cost", _LOW_LOAD, figures)

    def start_up_and_no_load(self, kind: str, left_out: ExemptionMasks) -> Bools:
        """Any one of the start-up fees or the no-load fee exceeds `ratio` times its level."""
        at = self._tested(kind, left_out)
        offer, level = (
            np.column_stack([parts.startup[at], parts.no_load[at]])
            for parts in (self.references.market.commitment_offers, self.levels)
        )
        # The part that is furthest out speaks, and among equals the colder start.
        rank = np.where(level == 0, np.where(exceeds(offer, 0.0), np.inf, 0.0), _times(offer, level))
        part = len(_PARTS) - 1 - np.where(np.isnan(level), -np.inf, rank)[:, ::-1].argmax(axis=1)
        worst, unknown = (np.arange(len(part)), part), np.any(np.isnan(level), axis=1)
        what = "A start-up or no-load fee"
        return self._judge(kind, at, offer[worst], level[worst], unknown, what, _PART, {"part": _PARTS[part]})

    def support(self, failed: Bools, with_energy: bool) -> Support:
        """The fees' levels are given, or are costs. Only that of the energy at minimum output can be history's."""
        market, (period, resource) = self.references.market, np.nonzero(failed)
        mw = np.minimum(market.resources.minimum[resource], market.offers.quantity[failed])
        unbacked = np.isnan(market.commitment_references.min_gen_cost) & ~self.references.costs.known & with_energy
        thin = np.zeros(failed.shape, dtype=bool)
        thin[failed] = unbacked[failed] & (mw > 0) & self.references.thin(period, resource, mw)
        return Support.whole(np.maximum(market.offers.quantity, EDGE) * failed, thin)

    def _tested(self, kind: str, left_out: ExemptionMasks) -> tuple[Ints, Ints]:
        """The periods and resources to be judged. The others are reported here."""
        market = self.references.market
        stated = market.commitment_offers.stated
        # Where others make commitment offers, a unit with none has nothing to mitigate, unless it was called on.
        needs_none = ~stated & stated.any(axis=1, keepdims=True) & np.isnan(market.directed_mw)
        grounds = [*left_out, (needs_none, Exempt("needs_none", "It makes no commitment offer")), (~stated, _NO_OFFER)]
        return tested(self.report, f"conduct.{kind}", market, grounds)

    def _judge(
        self,
        kind: str,
        at: tuple[Ints, Ints],
        offer: Floats,
        level: Floats,
        unknown: Bools,
        what: str,
        sentence: str,
        figures: dict[str, Floats],
    ) -> Bools:
        market, allowed = self.references.market, self.rules.number(f"{kind}.ratio")
        most = raised(level, 100 * (allowed - 1), np.inf)
        verdicts = [
            (exceeds(offer, most), Triggered("beyond", f"{what} exceeds its threshold", sentence)),
            (unknown, _NO_LEVEL),
            (np.array(True), NotTriggered("within", f"{what} is within its threshold", sentence)),
        ]
        shown: dict[str, Any] = figures | {"value": _times(offer, level), "threshold": allowed}
        flagged = np.zeros(market.availability.shape, dtype=bool)
        flagged[at] = self.report.test(
            f"conduct.{kind}",
            Subjects.units(market, *at),
            verdicts,
            offer=offer,
            level=level,
            most=most,
            **shown,
        )
        return flagged


def _times(offer: Floats, level: Floats) -> Floats:
    """Offer ÷ level, taken as an increase so that a rise on a negative level is above 1. A level of 0 gives none."""
    return np.round(1 + ratio(offer - level, np.abs(level)), 12)
