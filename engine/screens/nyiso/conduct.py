"""What trips the conduct tests in a cycle, and the offers that mitigation makes of it (2.7, and Appendix A.1.1)."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats, Ints, Texts, ratio, totals
from engine.dispatch.solvers.solution import each_array
from engine.market.curves import Curves
from engine.market.market import DERATE, Market
from engine.market.unit_commitment import TEMPERATURES, ThreePart
from engine.references.commitment import AcceptedCommitments, commitment_levels
from engine.references.levels import Segments
from engine.results.reasons import Exempt, NotTriggered, Triggered, Untestable, Verdict
from engine.results.recorder import Subjects
from engine.screens.ex_ante.conduct_impact import Mitigation
from engine.screens.ex_ante.reclear import MitigatedOffers
from engine.screens.exemptions import ExemptionMasks, any_of
from engine.screens.reliability import Support
from engine.screens.replacement import at_levels
from engine.tolerance import exceeds, raised

_AGAINST = "the threshold of {threshold:$}, on a reference level of {level@history:$}"
_NO_LEVEL = Untestable("no_level", "No reference level", "It needs history, costs or commitment_references.")
_CHEAP = Exempt("cheap", "The offer is below the lowest price tested", "It comes to {per_mwh@own:$} a MWh.")


@dataclass(frozen=True)
class Parts:
    """The parts of some offers that are, or would be, set to their levels. By resource, or by hour and resource."""

    allowance: Floats
    """Blocks of energy further than this above their levels are replaced. Infinite where none is."""
    startup: Bools
    min_gen: Bools
    restored: Bools
    """The MW that it did not offer are offered at their levels. No cycle does this, or the next."""
    lifted: Bools
    """Its energy offer is raised to its level."""

    @classmethod
    def none(cls, *shape: int) -> "Parts":
        return cls(np.full(shape, np.inf), *np.zeros((4, *shape), dtype=bool))

    @classmethod
    def by_hour(cls, hours: list["Parts"]) -> "Parts":
        return cls(*(np.array([getattr(each, name) for each in hours]) for name in _PARTS))

    def __or__(self, other: "Parts") -> "Parts":
        either = (getattr(self, name) | getattr(other, name) for name in _PARTS[1:])
        return Parts(np.minimum(self.allowance, other.allowance), *either)

    def of(self, chosen: Bools) -> "Parts":
        return Parts(np.where(chosen, self.allowance, np.inf), *(getattr(self, name) & chosen for name in _PARTS[1:]))

    def mitigated(self) -> "Parts":
        """What a cycle could do of it."""
        return replace(self, restored=self.restored & False, lifted=self.lifted & False)

    @property
    def key(self) -> bytes:
        return b"".join(getattr(self, name).tobytes() for name in _PARTS)

    def without_energy(self) -> "Parts":
        return replace(self, allowance=np.full(self.allowance.shape, np.inf))

    @cached_property
    def units(self) -> Bools:
        return np.asarray(np.isfinite(self.allowance) | self.startup | self.min_gen | self.restored | self.lifted)

    def listed(self, names: Texts) -> str:
        """With the source's letters for energy, start-up and minimum generation."""
        parts = {"E": np.isfinite(self.allowance), "SU": self.startup, "MG": self.min_gen}
        return "; ".join(
            f"{names[unit]} ({', '.join(part for part, marked in parts.items() if marked[unit])})"
            for unit in np.flatnonzero(self.units)
        )


_PARTS = [each.name for each in fields(Parts)]


class _WithMinimums(MitigatedOffers):
    """An offer with no cost of minimum generation gains one, so that its first MW are mitigated apart from energy."""

    def three_part(self, market: Market) -> ThreePart:
        offers = super().three_part(market)
        cost = (self.commitment or offers).min_gen_cost
        return replace(offers, min_gen_cost=np.where(np.isnan(cost), offers.min_gen_cost, cost))


def _ascending(curve: Ints, price: Floats, width: Floats, count: int) -> Curves:
    """Curves from laminations in any order."""
    order = np.lexsort((price, curve))
    curve, mw = curve[order], np.cumsum(width[order])
    before = np.append(0.0, mw)[np.searchsorted(curve, curve)]
    return Curves.from_laminations(curve, price[order], np.round(mw - before, 6), count)


def _merged(one: Curves, other: Curves) -> Curves:
    price, width = np.hstack([one.price, other.price]), np.hstack([one.widths, other.widths])
    at = np.nonzero(width > 0)
    return _ascending(at[0], price[at], width[at], len(one))


def outside_automation(market: Market, fuels: list[str]) -> ExemptionMasks:
    """By resource."""
    resources = market.resources
    return [
        (resources.trades, Exempt("external", "External resources are not mitigated automatically")),
        (
            resources.has_fuel(fuels),
            Exempt("fuel", "Its fuel is not mitigated automatically"),
        ),
    ]


class Conduct:
    """Of some days. Thresholds for energy move with the constraints of each cycle; the others do not."""

    def __init__(self, energy: Mitigation, accepted: AcceptedCommitments) -> None:
        self._energy, self._accepted = energy, accepted
        self._levels = commitment_levels(energy.references, accepted)
        self.market, self.rules = energy.observed.market, energy.rules
        self.references = energy.references
        self.exempt = outside_automation(self.market, self.rules.names("exempt.fuels"))
        resources = self.market.resources
        self._offering = (self.market.offers.quantity > 0) & resources.generates
        self._tested = self._offering & ~any_of(self.exempt)
        self._above: dict[int, tuple[Ints, Ints, Floats, Floats, Floats, Bools]] = {}

    def _blocks_above_level(self, hour: int) -> tuple[Ints, Floats, Floats, Floats, Bools]:
        """Resource, MW, offer and level of each, and whether it trips statewide. A day is worked out at once.

        A block that is offered for part of the hour counts for that share of its MW.
        """
        clock = self.market.clock
        if (day := int(clock.hourly.day[hour])) not in self._above:
            blocks = self._energy.blocks(*np.nonzero(self._tested & (clock.day == day)[:, None]))
            pieces, level = blocks.pieces, blocks.levels.level
            above = ~blocks.cheap & exceeds(blocks.offer, level)
            self._above[day] = (
                pieces.period[above] // clock.per_hour,
                pieces.resource[above],
                (pieces.upper - pieces.lower)[above] * clock.length,
                blocks.offer[above],
                level[above],
                exceeds(blocks.offer, blocks.threshold)[above],
            )
        hours, resource, mw, offer, level, statewide = self._above[day]
        own = slice(*np.searchsorted(hours, [hour, hour + 1]))
        return resource[own], mw[own], offer[own], level[own], statewide[own]

    def energy_mw(self, hour: int, allowance: Floats) -> Floats:
        """By resource, the MW that trip. An infinite allowance leaves a resource out."""
        resource, mw, offer, level, statewide = self._blocks_above_level(hour)
        trips = np.isfinite(allowance[resource]) & (statewide | exceeds(offer, level + allowance[resource]))
        return totals(resource, mw * trips, len(allowance))

    def tripping(self, hour: int, allowance: Floats) -> tuple[Parts, Floats]:
        """With each resource's MW that trip: its whole offer, if its start-up or minimum generation does."""
        mw, periods = self.energy_mw(hour, allowance), self.market.clock.periods_in(np.array([hour]))
        startup, min_gen = self._starts_beyond[periods].any(axis=(0, 2)), self._min_gen[periods].any(axis=0)
        inside = np.isfinite(allowance)
        parts = Parts(
            np.where(mw > 0, allowance, np.inf), startup & inside, min_gen & inside, inside & False, inside & False
        )
        return parts, np.where(parts.startup | parts.min_gen, self.market.offers.quantity[periods].mean(axis=0), mw)

    def overpriced(self, allowance: Floats) -> Floats:
        """By period and resource, the MW that trip. `allowance` goes by hour."""
        blocks = replace(self._energy, allowance=self.market.clock.by_period(allowance)).blocks(
            *np.nonzero(self._tested)
        )
        pieces, trips = blocks.pieces, ~blocks.cheap & exceeds(blocks.offer, blocks.threshold)
        cell = pieces.period * self._tested.shape[1] + pieces.resource
        return totals(cell, (pieces.upper - pieces.lower) * trips, self._tested.size).reshape(self._tested.shape)

    def beyond(self, hour: int, parts: Parts, in_force: Parts) -> Parts:
        """Those of the parts that would change an offer that is already mitigated."""
        if not parts.units.any():
            return parts
        more = exceeds(self.energy_mw(hour, parts.allowance), self.energy_mw(hour, in_force.allowance))
        allowance = np.where(more, parts.allowance, np.inf)
        startup, min_gen = parts.startup & ~in_force.startup, parts.min_gen & ~in_force.min_gen
        return replace(parts, allowance=allowance, startup=startup, min_gen=min_gen)

    @cached_property
    def _start_thresholds(self) -> Floats:
        return raised(self._levels.startup, self.rules.number("startup.conduct_percent"), np.inf)

    @cached_property
    def _starts_beyond(self) -> Bools:
        """By period, resource and temperature."""
        return exceeds(self.market.commitment_offers.startup, self._start_thresholds) & self._tested[..., None]

    @cached_property
    def _at_minimum(self) -> tuple[Floats, Floats, Floats]:
        """By period and resource: the minimum MW, and their energy as offered and at the levels."""
        market = self.market
        mw = np.minimum(market.resources.minimum, market.offers.quantity)
        period, resource = at = np.nonzero(market.commitment_offers.stated & (mw > 0))
        offered, level = np.zeros(mw.shape), np.zeros(mw.shape)
        offered[at] = market.offers.of(period, resource).area(0 * mw[at], mw[at])
        level[at] = self._energy.references.curves(period, resource, mw[at]).area(0 * mw[at], mw[at])
        return mw, offered, level

    @cached_property
    def _min_gen_figures(self) -> tuple[Floats, Floats, Floats, Floats]:
        """An hour at minimum output, no-load included: the offer, its level, its threshold and its price a MWh."""
        mw, *energy = self._at_minimum
        offer, level = (
            side.no_load + np.where(np.isnan(side.min_gen_cost), area, side.min_gen_cost)
            for side, area in zip((self.market.commitment_offers, self._levels), energy, strict=True)
        )
        return offer, level, self._min_gen_threshold(level), ratio(offer, mw)

    def _min_gen_threshold(self, level: Floats) -> Floats:
        mw, by_percent = self._at_minimum[0], raised(level, self.rules.number("min_gen.conduct_percent"), np.inf)
        return np.minimum(
            by_percent, np.where(mw > 0, level + mw * self.rules.number("min_gen.conduct_amount"), np.inf)
        )

    @cached_property
    def _cheap_min_gen(self) -> Bools:
        return exceeds(self.rules.number("min_gen.min_offer"), self._min_gen_figures[3])

    @cached_property
    def _min_gen(self) -> Bools:
        offer, _, threshold, _ = self._min_gen_figures
        return exceeds(offer, threshold) & ~self._cheap_min_gen & self._tested

    def offers(self, parts: Parts, hours: Ints) -> MitigatedOffers:
        """`parts` has a row for each of `hours`. Only what tripped is replaced, so mitigation raises no price."""
        market, whole_days = self.market, Parts.none(*self._tested.shape)
        for name in _PARTS:
            getattr(whole_days, name)[market.clock.periods_in(hours)] = market.clock.by_period(getattr(parts, name))
        allowance, startup, min_gen = whole_days.allowance, whole_days.startup, whole_days.min_gen

        def curves(stage: Market, period: Ints, resource: Ints) -> Curves:
            def level(pieces: Segments) -> Floats:
                blocks = replace(self._energy, allowance=allowance).blocks(period, resource)
                trips = ~blocks.cheap & exceeds(blocks.offer, blocks.threshold)
                return np.where(
                    trips & np.isfinite(allowance[pieces.period, pieces.resource]), blocks.levels.level, np.nan
                )

            found = at_levels(self._energy.references, market.offers, period, resource, level, never_raise=True)
            if (lifted := whole_days.lifted[period, resource]).any():
                found = self._lifted(found, period, resource, lifted)
            if (restored := whole_days.restored[period, resource]).any():
                more = self.withheld(period, resource)
                found = _merged(found, more.clipped(np.where(restored, np.inf, 0.0)))
            return found

        units = whole_days.units
        if not (startup.any() or min_gen.any()):
            return MitigatedOffers(units, curves)
        levels, whole = self._levels, self._min_gen_figures[1]
        commitment = ThreePart(
            np.where(startup[..., None] & self._starts_beyond, levels.startup, np.nan),
            np.where(min_gen, levels.no_load, np.nan),
            np.where(min_gen, whole - levels.no_load, np.nan),
        )
        return _WithMinimums(units, curves, commitment)

    @cached_property
    def capability(self) -> Floats:
        """By period and resource. A derate does not lessen it, and any other outage does."""
        market = self.market
        return np.where(market.outage == DERATE, market.resources.capacity, market.availability)

    @cached_property
    def unoffered(self) -> Floats:
        return np.maximum(self.capability - self.market.offers.quantity, 0.0)

    def withheld(self, period: Ints, resource: Ints) -> Curves:
        """The MW that some units did not offer, at their levels. Those with no level are left out."""
        pieces = self.references.segments(period, resource, self.capability[period, resource], self.market.offers)
        pieces = pieces.take(exceeds(pieces.upper, self.market.offers.quantity[pieces.period, pieces.resource]))
        level = self.references.at(pieces.period, pieces.resource, pieces.middle).level
        known = ~np.isnan(level)
        return _ascending(pieces.pair[known], level[known], (pieces.upper - pieces.lower)[known], len(period))

    def _lifted(self, curves: Curves, period: Ints, resource: Ints, chosen: Bools) -> Curves:
        pieces = self.references.segments(period, resource, curves.total, self.market.offers)
        level = self.references.at(pieces.period, pieces.resource, pieces.middle).level
        price = np.fmax(curves.price_at(pieces.pair, pieces.middle), np.where(chosen[pieces.pair], level, np.nan))
        return _ascending(pieces.pair, price, pieces.upper - pieces.lower, len(period))

    def support(self, parts: Parts) -> Support:
        """What the parts that trip rest on. `parts` go by hour and resource."""
        market, costs, parts = self.market, self.references.costs, each_array(parts, self.market.clock.by_period)
        support = replace(self._energy, allowance=parts.allowance).support(np.isfinite(parts.allowance), False)
        if not (parts.startup.any() or parts.min_gen.any()):
            return support
        thin_start, thin_running = self._accepted.thin(market)
        start_at_cost = raised(costs.per_start, self.rules.number("startup.conduct_percent"), np.inf)
        thin_start &= ~np.any(
            self._starts_beyond & exceeds(market.commitment_offers.startup, start_at_cost[:, None]), axis=2
        )
        mw, (period, resource) = self._at_minimum[0], np.nonzero(parts.min_gen)
        unstated = np.isnan(market.commitment_references.min_gen_cost[parts.min_gen])
        thin_running[parts.min_gen] |= unstated & self.references.thin(period, resource, mw[parts.min_gen])
        thin_running &= ~exceeds(self._min_gen_figures[0], self._min_gen_threshold(costs.running(mw)))
        for trips, thin in (parts.startup, thin_start), (parts.min_gen, thin_running):
            support |= Support.whole(market.offers.quantity * trips, thin)
        return support

    def report(self, allowance: Floats) -> None:
        """Every conduct test, given the tightest allowance that any cycle had for each hour and resource."""
        market, report, allowance = self.market, self._energy.report, self.market.clock.by_period(allowance)
        left_out = [(np.broadcast_to(mask, allowance.shape), verdict) for mask, verdict in self.exempt]
        replace(self._energy, allowance=allowance).conduct(left_out)
        period, resource = np.nonzero((market.offers.quantity > 0) & market.resources.trades & ~market.resources.buys)
        report.test("conduct.energy", Subjects.units(market, period, resource), [(True, self.exempt[0][1])])

        period, resource = at = np.nonzero(market.commitment_offers.stated & self._offering)
        subjects, exempt = Subjects.units(market, period, resource), [(mask[at], verdict) for mask, verdict in left_out]
        starts = market.commitment_offers.startup[at]
        past = np.nan_to_num(starts - self._start_thresholds[at], nan=-np.inf)
        furthest = len(TEMPERATURES) - 1 - past[:, ::-1].argmax(axis=1)
        start = period, resource, furthest

        def judged(threshold: Floats, beyond: Bools, offer: str) -> list[tuple[Bools | bool, Verdict]]:
            return [
                (np.isnan(threshold), _NO_LEVEL),
                (beyond, Triggered("beyond", "The offer exceeds its threshold", f"{offer} exceeds {_AGAINST}.")),
                (True, NotTriggered("within", "The offer is within its threshold", f"{offer} is within {_AGAINST}.")),
            ]

        report.test(
            "conduct.startup",
            subjects,
            [
                *exempt,
                *judged(
                    self._start_thresholds[start], self._starts_beyond[start], "{value:$} for a start ({kind@own})"
                ),
            ],
            value=market.commitment_offers.startup[start],
            threshold=self._start_thresholds[start],
            level=self._levels.startup[start],
            kind=np.array(TEMPERATURES)[furthest],
        )
        offer, level, threshold, per_mwh = (figure[at] for figure in self._min_gen_figures)
        hourly = judged(threshold, self._min_gen[at], "{value:$} for an hour at minimum output")
        verdicts = [*exempt, (self._cheap_min_gen[at], _CHEAP), *hourly]
        report.test(
            "conduct.min_gen", subjects, verdicts, value=offer, threshold=threshold, level=level, per_mwh=per_mwh
        )
