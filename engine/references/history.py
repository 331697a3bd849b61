"""The rolling record behind reference levels: accepted offers by band, and prices in the periods a unit ran."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats, Ints, cells, known_mean, marked, ratio
from engine.dispatch.actuals import Actuals
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.time_axis import TimeAxis
from engine.parameters import Rulebook
from engine.references.bands import Bands
from engine.references.rolling import Rolling
from engine.references.standard import DaysHeld, HistoryStandard
from engine.tolerance import exceeds, reaches

TIMES_OF_DAY = ("off_peak", "peak")
_MW_PER_RESOURCE = 1e8
"""Room for any midpoint, so that one number names a resource's band."""
_ROUNDING = 1e-3
"""More than a mean can move by the order in which it is added up."""
_BANDS_AT_ONCE = 64
"""Their windows then fit the processor's cache."""


@dataclass(frozen=True)
class ReferenceRule:
    days: int
    min_hours: int
    band_mw: float
    fuel_share: float
    peak: tuple[int, int] | None = None
    """The first and last peak hour ending, where peak and off-peak have separate levels."""
    cheapest_percent: float | None = None
    """Where a price-based level follows the accepted-offer one: the share of a unit's hours that it averages."""
    cost_is_floor: bool = False
    standard: HistoryStandard = field(default_factory=HistoryStandard.of)

    @classmethod
    def of(cls, rules: Rulebook) -> "ReferenceRule":
        """The part that every rulebook has."""
        return cls(
            rules.integer("reference.days"),
            rules.integer("reference.min_hours"),
            rules.number("reference.band_mw"),
            rules.number("reference.fuel_share"),
            standard=HistoryStandard.of(rules),
        )


class History:
    def __init__(self, rule: ReferenceRule, inputs: Inputs, only: Collection[str] | None = None) -> None:
        """Where `only` names some resources, no other's level may be asked for."""
        self.rule, self._inputs = rule, inputs
        # A re-rated unit's first and last bands move, so history is kept for every band that it ever has.
        versions = inputs.table("resources")
        names = np.unique(versions["resource"].to_numpy(dtype=object))
        versions = versions if only is None else versions[versions["resource"].isin(only)]
        capacity = versions["capacity_mw"].where(versions["kind"].isin(["generator", "storage"]), 0.0).to_numpy()
        ever = Bands.between(versions["min_mw"].fillna(0.0).to_numpy(), capacity, rule.band_mw)
        resource = np.searchsorted(names, versions["resource"].to_numpy(dtype=object))[ever.resource]
        self._keys, first = np.unique(resource * _MW_PER_RESOURCE + ever.middle, return_index=True)
        self._resource, self._middle = resource[first], ever.middle[first]
        self._series = len(names)
        self._accepted: dict[tuple[str, int], Rolling] = {}
        self._prices: dict[tuple[str, int], Rolling] = {}
        self.days_held = DaysHeld(rule.standard, rule.days)

    def bands(self, market: Market) -> Bands:
        resources = market.resources
        capacity = np.where(resources.generates, resources.rows["capacity_mw"].to_numpy(), 0.0)
        return Bands.between(resources.minimum, capacity, self.rule.band_mw)

    def time_of_day(self, clock: TimeAxis) -> Ints:
        """By period, a place in `TIMES_OF_DAY`."""
        if self.rule.peak is None:
            return np.zeros(len(clock), dtype=np.int64)
        return clock.peak(*self.rule.peak, self._inputs.settings.holidays).astype(np.int64)

    def update_history(self, observed: Actuals, periods: Bools | bool = True) -> None:
        """Take in one stage of a window of days, or just some periods of it.

        History is kept by the hour, whatever the period: an hour's price is the mean over the periods that count.
        """
        market, rule, clock = observed.market, self.rule, observed.market.clock
        ordinals = clock.ordinals[clock.hourly.day]
        if not np.any(periods) or not (market.offers.stated.any() or rule.cheapest_percent):
            return
        self.days_held.update_history(ordinals, clock.by_hour(observed.schedule))
        competitive = np.reshape(periods, (-1, 1)) & ~rule.standard.far_above_cost(observed)
        schedule = np.where(competitive, observed.schedule, np.nan)
        resource = market.resources.places(self._resource)
        taken, time_of_day = np.minimum(schedule, market.offers.limit), self.time_of_day(clock.hourly)
        for when in np.unique(time_of_day):
            own = clock.periods_in(hours := np.flatnonzero(time_of_day == when))
            accepted = self._offered(market, own, resource)
            np.putmask(accepted, ~reaches(taken[own].T.take(resource, axis=0), self._middle[:, None]), np.nan)
            record = self._accepted.setdefault((market.stage, when), Rolling(len(self._keys), rule.days))
            record.keep(ordinals[hours], clock.by_hour(accepted.T, known_mean).T)
        if rule.cheapest_percent is not None:
            running = clock.by_hour(np.where(exceeds(schedule, 0.0), observed.price_at_resource, np.nan), known_mean)
            for when in np.unique(time_of_day):
                record = self._prices.setdefault((market.stage, when), Rolling(self._series, rule.days))
                record.add(ordinals, running, time_of_day == when)

    def _offered(self, market: Market, periods: Ints, resource: Ints) -> Floats:
        """By band and chosen period, the price on its offer's curve, looked up only where that curve changes."""
        number = market.offers.number[periods].T.copy()
        changes = np.diff(number, prepend=-2) != 0
        band, period = marked(changes.take(resource, axis=0))
        prices = market.offers.curves.price_at(cells(number, resource[band], period), self._middle[band])
        shape = len(self._keys), len(periods)
        return np.repeat(prices, np.diff(band * shape[1] + period, append=shape[0] * shape[1])).reshape(shape)

    def _rows(self, resource: Ints, middle: Floats) -> Ints:
        rows = np.searchsorted(self._keys, resource * _MW_PER_RESOURCE + middle)
        assert np.array_equal(self._resource[rows], resource), "No history is kept of this resource"
        return rows

    def accepted(self, ordinal: int, when: int, resource: Ints, middle: Floats) -> tuple[Floats, Floats, Ints]:
        """For some bands: the lower of the mean and the median accepted price, the sample deviation, and the count."""
        rows = self._rows(resource, middle)
        records = _of_stages(self._accepted, when)
        few = np.array_split(rows, len(rows) // _BANDS_AT_ONCE + 1)
        level, deviation, count = zip(*(_statistics(*_ascending(records, ordinal, each)) for each in few), strict=True)
        return np.concatenate(level), np.concatenate(deviation), np.concatenate(count)

    def accepted_at_most(self, ordinal: int, when: int, resource: Ints, middle: Floats) -> Floats:
        """For some bands, a price that their `accepted` level cannot exceed. It takes far less time to find."""
        rows = self._rows(resource, middle)
        totals = (record.totals(ordinal, rows) for record in _of_stages(self._accepted, when))
        return ratio(*sum(totals, np.zeros((2, len(rows))))) + _ROUNDING

    def lowered_by_price_taking(self, ordinal: int, when: int, resource: Ints, middle: Floats) -> Bools:
        """For the accepted-offer levels of some bands: offers of zero or less pull each down by more than allowed."""
        rows, back = np.unique(self._rows(resource, middle), return_inverse=True)
        prices, count = _ascending(_of_stages(self._accepted, when), ordinal, rows)
        positive = np.sort(np.where(prices > 0, prices, np.nan), axis=1)
        level, without = _statistics(prices, count)[0], _statistics(positive, (prices > 0).sum(axis=1))[0]
        return np.asarray(~reaches(level, without * (1 - self.rule.standard.price_taking_percent / 100))[back])

    def cheapest_hours(self, ordinal: int, when: int, resource: Ints) -> tuple[Floats, Ints]:
        """For some resources: the mean price over the cheapest of the like hours that each ran, and their number."""
        distinct, back = np.unique(resource, return_inverse=True)
        prices, count = _ascending(_of_stages(self._prices, when), ordinal, distinct)
        taken = np.ceil(np.round(count * (self.rule.cheapest_percent or 0) / 100, 9))
        cheapest = np.where(np.arange(prices.shape[1]) < taken[:, None], prices, np.nan)
        return known_mean(cheapest, axis=1)[back], count[back]

    def too_thin(self, ordinal: int, when: int, resource: Ints, middle: Floats, priced: Bools) -> Bools:
        """For the levels of some bands, of which those `priced` come from prices. An hour counts once, though both
        markets accepted it."""
        rows = self._rows(resource, middle)
        accepted = [record.seen(ordinal, rows) for record in _of_stages(self._accepted, when)]
        ran = [record.seen(ordinal, resource) for record in _of_stages(self._prices, when)]
        hours, days = np.where(
            priced, *(np.reshape(each, (-1, 2, len(rows))).max(0, initial=0) for each in (ran, accepted))
        )
        return self.days_held.too_thin(ordinal, hours, days)

    def days_before(self, ordinal: int) -> int:
        """How long the window is for a day: shorter than the rule asks where the case starts later."""
        return min(self.rule.days, max(0, ordinal - self._since))

    @cached_property
    def _since(self) -> int:
        """The first day on which a unit could be seen to run. Prices alone, however old, are no history of it."""
        inputs = self._inputs
        spans = [inputs.days("schedules", "demand")]
        standing_offers = len(inputs.source.curves("offers", 0, 0)[0])
        if self.rule.cheapest_percent is None and not standing_offers:
            spans.append(inputs.days("offers"))
        return max((span[0] if span else date.max).toordinal() for span in spans)

    def fuel_factor(self, market: Market, ordinal: int) -> Floats:
        """By resource: share × today's fuel price ÷ the window's mean + (1 - share). With no fuel price, 1."""
        days = np.arange(ordinal - self.days_before(ordinal), ordinal + 1)
        codes, fuels = market.resources.fuels
        prices = self._inputs.fuel_prices.of_fuels(days, fuels)
        usual = known_mean(prices[:-1])
        change = np.nan_to_num(ratio(prices[-1], np.where(usual > 0, usual, np.nan)), nan=1.0)
        return np.asarray(1 + self.rule.fuel_share * (change - 1))[codes]


def lower_of_mean_and_median(record: Rolling, ordinal: int) -> tuple[Floats, Ints]:
    """The lower of the mean and the median of each series of a record, and its number of observations."""
    values, count = _ascending([record], ordinal, np.arange(len(record.before(ordinal))))
    return np.minimum(known_mean(values, axis=1), _median(values, count)), count


def _of_stages(records: dict[tuple[str, int], Rolling], when: int) -> list[Rolling]:
    """Every stage's record for one time of day."""
    return [record for (_, kept), record in records.items() if kept == when]


def _statistics(ascending: Floats, count: Ints) -> tuple[Floats, Floats, Ints]:
    mean = ratio(_sums(ascending, count), count.astype(float))
    apart = ascending - mean[:, None]
    squares = _sums(np.square(apart, out=apart), count)
    return np.minimum(mean, _median(ascending, count)), np.sqrt(ratio(squares, np.maximum(count - 1.0, 0), 0.0)), count


def _sums(values: Floats, count: Ints) -> Floats:
    """The sum of the first so many of each row, which has at least one more."""
    edges = np.arange(len(count)).repeat(2) * values.shape[1]
    edges[1::2] += count
    return np.where(count > 0, np.add.reduceat(values.ravel(), edges)[::2], 0.0)


def _median(ascending: Floats, count: Ints) -> Floats:
    each = np.arange(len(count))
    return np.asarray((ascending[each, np.maximum(count - 1, 0) // 2] + ascending[each, count // 2]) / 2)


def _ascending(records: list[Rolling], ordinal: int, rows: Ints) -> tuple[Floats, Ints]:
    """The chosen series sorted, with what is missing last and at least one such, and how many are not missing."""
    parts = [part for record in records for part in record.parts(ordinal, rows)]
    values = np.concatenate([*parts, np.full((len(rows), 1), np.nan)], axis=1)
    values.sort(axis=1)
    return values, np.isnan(values).argmax(axis=1)
