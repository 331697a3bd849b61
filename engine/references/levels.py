"""Reference levels: as given, or else from accepted offers, from prices, from cost, or at last from a proxy."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

from engine.arrays import Bools, Floats, Ints, Texts
from engine.market.costs import Costs
from engine.market.curves import Curves, TimedCurves
from engine.market.fuels import FOSSIL, UNKNOWN
from engine.market.market import Market
from engine.market.proxy_costs import ProxyCosts
from engine.references.bands import Bands
from engine.references.history import TIMES_OF_DAY, History
from engine.results.reasons import Caveat, Verdict
from engine.tolerance import exceeds

METHODS = np.array(["", "given", "accepted_offer", "lmp", "cost", "proxy", "opportunity"], dtype=object)
NONE, GIVEN, ACCEPTED_OFFER, LMP, COST, PROXY, OPPORTUNITY = range(len(METHODS))


@dataclass(frozen=True)
class Levels:
    level: Floats
    deviation: Floats
    method: Ints
    observations: Ints

    @property
    def methods(self) -> Texts:
        return METHODS[self.method]

    def marking_proxies(self, verdicts: Sequence[tuple[Bools | bool, Verdict]]) -> list[tuple[Bools | bool, Verdict]]:
        """A test's verdicts, of which each that quotes the level says so where that is a proxy."""
        proxied, marked = self.method == PROXY, list[tuple[Bools | bool, Verdict]]()
        for applies, verdict in verdicts:
            if proxied.any() and "{level@" in verdict.detail:
                detail = f"{verdict.detail} The reference is a proxy cost by technology."
                marked.append((proxied & applies, replace(verdict, code=f"{verdict.code}_by_proxy", detail=detail)))
            marked.append((applies, verdict))
        return marked


@dataclass(frozen=True)
class Segments:
    """Some unit-periods' ranges, cut so finely that offer and level are both flat within each piece."""

    pair: Ints
    """Which unit-period."""
    period: Ints
    resource: Ints
    lower: Floats
    upper: Floats
    pairs: int

    @cached_property
    def middle(self) -> Floats:
        return (self.lower + self.upper) / 2

    def take(self, chosen: Bools) -> "Segments":
        pair, period, resource = (part[chosen] for part in (self.pair, self.period, self.resource))
        return Segments(pair, period, resource, self.lower[chosen], self.upper[chosen], self.pairs)

    def priced(self, price: Floats) -> Curves:
        return Curves.from_laminations(self.pair, price, self.upper, self.pairs)


class References:
    """The reference levels of one window of days, worked out only where they are asked for."""

    def __init__(
        self, history: History, market: Market, costs: Costs | None = None, at_cost: Bools | None = None
    ) -> None:
        """`costs` replace the market's. `at_cost` marks the periods and resources in which history is passed over."""
        self.history, self.market, self._costs, self._at_cost = history, market, costs, at_cost
        self.bands: Bands = history.bands(market)
        self.time_of_day = history.time_of_day(market.clock)
        self.remarks: list[tuple[Bools, Caveat]] = []
        """Caveats for findings, each with where it applies by period and resource."""
        self.opportunity_cost: Floats | None = None
        """By period and resource, or NaN. It lifts a level that comes from history or cost."""
        self._derived: dict[int, Floats] = defaultdict(partial(np.full, (4, len(self.bands.resource)), np.nan))
        self._fuel_factor = cache(partial(history.fuel_factor, market))

    @property
    def costs(self) -> Costs:
        return self._costs or self.market.costs

    @cached_property
    def proxies(self) -> ProxyCosts:
        return ProxyCosts.of(self.market)

    def at(self, period: Ints, resource: Ints, mw: Floats, wanted: Bools | bool = True) -> Levels:
        """A level that is not given is derived only where it is `wanted`."""
        levels = self._before_opportunity(period, resource, mw, wanted)
        if self.opportunity_cost is None:
            return levels
        cost = self.opportunity_cost[period, resource]
        lifted = np.isin(levels.method, (ACCEPTED_OFFER, LMP, COST)) & exceeds(cost, levels.level)
        level, method = np.where(lifted, cost, levels.level), np.where(lifted, OPPORTUNITY, levels.method)
        return replace(levels, level=level, method=method)

    def _before_opportunity(self, period: Ints, resource: Ints, mw: Floats, wanted: Bools | bool = True) -> Levels:
        given = self.market.given_levels.price_at(period, resource, mw)
        band = self.bands.holding(resource, mw)
        derive = np.isnan(given) & self.market.resources.generates[resource] & wanted
        level, deviation, method, observations = self._from_history(period, band, np.flatnonzero(derive))

        cost = self.costs.marginal(period, resource, self.bands.middle[band])
        costed = derive & ~np.isnan(cost) & (np.isnan(level) | (self.history.rule.cost_is_floor & exceeds(cost, level)))
        if self._at_cost is not None:
            costed |= derive & self._at_cost[period, resource]
        stated = ~np.isnan(given)
        # The high end favours the participant.
        proxy = self.proxies.high[period, resource]
        chosen = [stated, costed, derive & np.isnan(level) & ~np.isnan(proxy)]
        return Levels(
            np.select(chosen, [given, cost, proxy], level),
            np.where(np.any(chosen, axis=0), 0.0, deviation),
            np.select(chosen, [GIVEN, COST, PROXY], np.nan_to_num(method)).astype(np.int64),
            np.nan_to_num(observations).astype(np.int64),
        )

    def thin(self, period: Ints, resource: Ints, mw: Floats) -> Bools:
        """The level at each MW comes from a proxy, or from a history that no finding can rest on.

        That is too short, or the unit burns fuel and took any price in it, which shows a wish to run and not a cost.
        """
        levels = self._before_opportunity(period, resource, mw)
        clock, resources = self.market.clock, self.market.resources
        thin, middle = (
            np.isin(levels.method, (ACCEPTED_OFFER, LMP)),
            self.bands.middle[self.bands.holding(resource, mw)],
        )
        burns = (resources.has_fuel((FOSSIL, UNKNOWN)) & ~resources.energy_limited)[resource]
        group = np.where(thin, (clock.day * len(TIMES_OF_DAY) + self.time_of_day)[period], -1)
        for key in np.unique(group[thin]).tolist():
            (day, when), own = divmod(key, len(TIMES_OF_DAY)), group == key
            bands, priced = (int(clock.ordinals[day]), when, resource[own], middle[own]), levels.method[own] == LMP
            took_any = np.where(priced, levels.level[own] <= 0, self.history.lowered_by_price_taking(*bands))
            thin[own] = self.history.too_thin(*bands, priced) | (burns[own] & took_any)
        return np.asarray(thin | (levels.method == PROXY))

    def accepted_at_most(self, period: Ints, band: Ints) -> Floats:
        """A quick bound on some bands' levels from accepted offers. NaN where none were accepted."""
        most, clock = np.full(len(band), np.nan), self.market.clock
        for each in np.unique(period).tolist():
            own, ordinal = period == each, int(clock.ordinals[clock.day[each]])
            resource, middle = self.bands.resource[band[own]], self.bands.middle[band[own]]
            factor = self._fuel_factor(ordinal)[resource]
            highest = self.history.accepted_at_most(ordinal, self.time_of_day[each], resource, middle)
            most[own] = np.where(factor < 0, np.inf, highest * factor)
        return most

    def _from_history(self, period: Ints, band: Ints, wanted: Ints) -> Floats:
        """Four rows: level, deviation, method and observations."""
        found = np.full((4, len(period)), np.nan)
        group = (self.market.clock.day * len(TIMES_OF_DAY) + self.time_of_day)[period[wanted]]
        order = np.argsort(group, kind="stable")
        keys, starts = np.unique(group[order], return_index=True)
        for key, points in zip(keys, np.split(wanted[order], starts[1:]), strict=False):
            known = self._derived[key]
            asked = np.bincount(band[points], minlength=known.shape[1]) > 0
            if len(new := np.flatnonzero(asked & np.isnan(known[2]))):
                known[:, new] = self._derive(*divmod(int(key), len(TIMES_OF_DAY)), new)
            found[:, points] = known.take(band[points], axis=1)
        return found

    def _derive(self, day: int, when: int, band: Ints) -> Floats:
        history, ordinal, resource = self.history, int(self.market.clock.ordinals[day]), self.bands.resource[band]
        level, deviation, count = history.accepted(ordinal, when, resource, self.bands.middle[band])
        method = np.where(count >= history.rule.min_hours, ACCEPTED_OFFER, NONE)
        if history.rule.cheapest_percent is not None:
            price, hours = history.cheapest_hours(ordinal, when, resource)
            priced = (method == NONE) & (hours >= history.rule.min_hours)
            level, deviation = np.where(priced, price, level), np.where(priced, 0.0, deviation)
            method, count = np.where(priced, LMP, method), np.where(priced, hours, count)
        level = np.where(method == NONE, np.nan, level * self._fuel_factor(ordinal)[resource])
        return np.array([level, np.where(method == NONE, np.nan, deviation), method, count])

    def segments(self, period: Ints, resource: Ints, upto: Floats, offers: TimedCurves | None = None) -> Segments:
        """Each unit-period from nothing to `upto` MW, cut at the edges of its bands, its given levels and its offer."""
        pairs = np.arange(len(period))
        banded, band = self.bands.of(resource)
        pair, edge = [pairs, banded], [upto, self.bands.upper[band]]
        for curves in (self.market.given_levels, offers):
            if curves is not None and len(curves.curves) > 1:
                edges = curves.of(period, resource).mw
                pair.append(np.repeat(pairs, edges.shape[1]))
                edge.append(edges.ravel())
        owner = np.concatenate(pair)
        upper: Floats = np.minimum(np.concatenate(edge), upto[owner]).round(6)
        order = np.lexsort((upper, owner))
        owner, upper = owner[order], upper[order]
        lower = np.where(np.diff(owner, prepend=-1) > 0, 0.0, np.roll(upper, 1))
        wide = upper > lower
        owner = owner[wide]
        return Segments(owner, period[owner], resource[owner], lower[wide], upper[wide], len(period))

    def rows(self, pieces: Segments) -> dict[str, object]:
        """For the `references` table."""
        where = pieces.period, pieces.resource, pieces.middle
        levels = self.at(*where)
        return {
            "time": self.market.clock.times[pieces.period],
            "minutes": self.market.clock.minutes,
            "resource": self.market.resources.names[pieces.resource],
            "from_mw": pieces.lower,
            "to_mw": pieces.upper,
            "method": levels.methods,
            "level": levels.level,
            "observations": levels.observations,
            "marginal_cost": self.costs.marginal(*where),
        }

    def curves(self, period: Ints, resource: Ints, upto: Floats, proxies: bool = False) -> Curves:
        """To stand in for cost. Whoever asks for `proxies` must doubt a finding that they have a part in."""
        segments = self.segments(period, resource, upto)
        levels = self.at(segments.period, segments.resource, segments.middle)
        return segments.priced(np.where(proxies | (levels.method != PROXY), levels.level, np.nan))

    def by_proxy(self, period: Ints, resource: Ints, upto: Floats) -> Bools:
        """For each unit-period, whether a proxy is the level of any of its first `upto` MW."""
        found = np.zeros(len(period), dtype=bool)
        asked = np.flatnonzero(self.proxies.known[period, resource])
        if len(asked):
            pieces = self.segments(period[asked], resource[asked], upto[asked])
            found[asked[pieces.pair[self.at(pieces.period, pieces.resource, pieces.middle).method == PROXY]]] = True
        return found

    def short_window(self) -> Ints:
        """By period: the days of history that there are, where fewer than the rule asks for; otherwise -1."""
        days = np.array([self.history.days_before(ordinal) for ordinal in self.market.clock.ordinals])
        return np.where(days < self.history.rule.days, days, -1)[self.market.clock.day]
