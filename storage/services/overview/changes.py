"""What changed in the offers and in availability, each day against the one before."""

from collections.abc import Iterator

import numpy as np

from engine.analysis.causes.offer_changes import FUEL_COST, REMAINDER, OfferChanges, follows_weather
from engine.arrays import Floats, Ints
from engine.market.market import OUTAGES as OUTAGE_KINDS
from engine.market.market import Market
from engine.market.time_axis import HOUR
from storage.services.overview.item import OFFERS, OUTAGES, Item

_LARGE = 0.2
"""A move of an offer, as a share of the price; and a loss of availability, as a share of capacity."""
_LEAST = 0.005
"""Of demand. Fewer MW than this are not worth a line."""
_A_CENT = 0.005
_OF_A_FALL = 0.25

Ranked = tuple[float, Item]
"""With how much it matters."""


def of_day(before: Market, now: Market, day: int, price: Floats) -> Iterator[Ranked]:
    """`before` holds the day before `now`'s numbered one. `price` goes by period and resource."""
    periods = np.arange(len(now.clock))[now.clock.periods_of(day)]
    then = before.clock.index(now.clock.times[periods] - 24 * HOUR)
    inside = (then >= 0) & (then < len(before.clock))
    periods, then = periods[inside], then[inside]
    least = _LEAST * np.nan_to_num(now.demand[periods].mean(axis=1, keepdims=True))
    if now.availability_stated[periods].any():
        yield from _outages(before, then, now, periods, least)
    offered = before.offers.stated[then].any(axis=1) & now.offers.stated[periods].any(axis=1)
    if offered.any():
        yield from _offers(before, then[offered], now, periods[offered], price, least[offered])


def _who(market: Market, resource: int) -> tuple[str, str, str]:
    name, owner = market.resources.names[resource], market.resources.portfolio[resource]
    return name if owner == name else f"{name} ({owner})", owner, name


def _outages(before: Market, then: Ints, now: Market, periods: Ints, least: Floats) -> Iterator[Ranked]:
    """Availability that falls, and is below that of the same time a day earlier too."""
    resources, available = now.resources, now.availability[periods]
    last = before.clock.index(now.clock.times[periods[0]] - 1)
    earlier = np.minimum(np.vstack([before.availability[last], available[:-1]]), before.availability[then])
    # Where the case has nothing for a time, availability reads as the capacity.
    traded = before.offers.stated[then].any(axis=1) & ~np.isnan(before.demand[then]).all(axis=1)
    lost = (earlier - available) * np.asarray(traded | before.availability_stated[then].any(axis=1))[:, None]
    firm = resources.generates & ~follows_weather(resources) & ~resources.stores
    lost *= firm & now.availability_stated[periods] & (lost >= np.maximum(_LARGE * resources.capacity, least))
    for resource in np.flatnonzero(lost.any(axis=0)).tolist():
        step = lost[:, resource].argmax()
        kind = now.outage[periods[step], resource]
        detail = f"Its availability fell from {earlier[step, resource]:,.0f} to {available[step, resource]:,.0f} MW"
        detail += f" ({OUTAGE_KINDS[kind]})." if kind >= 0 else ", with no reason stated."
        subject, owner, name = _who(now, resource)
        yield lost[step, resource], Item(OUTAGES, now.clock.times[periods[step]], subject, detail, owner, name)


def _offers(before: Market, then: Ints, now: Market, periods: Ints, price: Floats, least: Floats) -> Iterator[Ranked]:
    """MW that were available on both days and crossed the price, by more than fuel explains."""
    changes, money = OfferChanges.between(before, then, now, periods), now.settings.money.amount
    sells = ~now.resources.buys & ~now.offer_missing[periods] & ~before.offer_missing[then]
    step, resource = at = np.nonzero((changes.changed[changes.change] & (FUEL_COST | REMAINDER) > 0) & sells)
    own, level = changes.change[at], price[periods[step], resource][:, None]
    was, is_now = (np.nan_to_num(each[own], nan=np.inf) for each in changes.price)
    old = was + changes.by_fuel[own]
    with np.errstate(invalid="ignore"):
        move = np.abs(is_now - old)
    large = move > _LARGE * np.abs(level)
    crossed = changes.width[own] * large * ((is_now > level - _A_CENT).astype(float) - (old > level - _A_CENT))
    mw = crossed.sum(axis=1)
    # A rise at a high price matters most.
    worth = np.abs((crossed * np.fmin(move, np.abs(level))).sum(axis=1)) * np.where(mw > 0, 1, _OF_A_FALL)
    ranked = np.flatnonzero(np.abs(mw) > least[step, 0])
    ranked = ranked[np.argsort(-worth[ranked], kind="stable")]
    for row in ranked[np.unique(resource[ranked], return_index=True)[1]].tolist():
        moved = np.maximum(crossed[row] * np.sign(mw[row]), 0)
        first, second = (np.average(each[row, moved > 0], weights=moved[moved > 0]) for each in (was, is_now))
        size = f"{abs(mw[row]):,.0f} MW"
        if np.isinf(second):
            detail = f"It did not offer {size} that it offered the day before"
        elif np.isinf(first):
            detail = f"It offered {size} more than the day before"
        else:
            detail = f"It {'raised' if mw[row] > 0 else 'lowered'} {size} from {money(first)} to {money(second)}"
        subject, owner, name = _who(now, resource[row])
        detail += f", when the price was {money(level[row, 0])}."
        yield worth[row], Item(OFFERS, now.clock.times[periods[step[row]]], subject, detail, owner, name)
