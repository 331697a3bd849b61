"""Guarantee payments within a cycle: what a unit's steps cost as offered, beyond what they earn (section 2)."""

from collections.abc import Iterator

import numpy as np

from engine.arrays import Bools, Floats, Ints, ragged, ratio
from engine.dispatch.simulation import Outcome, Simulator
from engine.market.resources import Resources
from engine.parameters import Rulebook
from engine.screens.ex_ante.payments import offered_cost
from engine.screens.ex_ante.reclear import MitigatedOffers
from engine.screens.nyiso.areas import Reading
from engine.tolerance import exceeds, raised


def compared(
    resources: Resources, rules: Rulebook, units: Bools, local: Bools, base: Floats, ref: Floats
) -> Iterator[tuple[Bools, Reading, Floats]]:
    """For the `units` of each portfolio, inside the constrained area and outside it: its payments under both sets, and
    their rise shared by what each hour and resource adds. `base` and `ref` are a day's `shortfalls`."""
    paid, otherwise = np.maximum(base.sum(axis=0), 0), np.maximum(ref.sum(axis=0), 0)
    added = np.maximum(base - ref, 0)
    for owner, inside in set(zip(resources.owner[units].tolist(), local[units].tolist(), strict=True)):
        group = (resources.owner == owner) & (local == inside)
        percent = rules.number("constrained.guarantee_percent" if inside else "guarantee.percent")
        value, level = paid[group].sum(), otherwise[group].sum()
        threshold = float(raised(level, percent, np.inf))
        reading = Reading(value, threshold, bool(exceeds(value, threshold)), level)
        yield units & group, reading, (value - level) * ratio(added, added[:, group].sum(), 0.0)


def shortfalls(simulator: Simulator, steps: dict[int, list[Outcome]], per_hour: int, offers: MitigatedOffers) -> Floats:
    """For each hour that has steps, by resource."""
    sizes = {hour: sum(len(piece.price) for piece in own) for hour, own in steps.items() if own}
    counts = np.array(list(sizes.values()))
    hour, step = ragged(counts)
    periods = (np.array(list(sizes))[hour] * per_hour + step) * simulator.market.clock.per_hour // per_hour
    found = _by_step(simulator, [piece for own in steps.values() for piece in own], periods, per_hour, offers)
    return np.add.reduceat(found, np.cumsum(counts) - counts)


def _by_step(
    simulator: Simulator, pieces: list[Outcome], periods: Ints, per_hour: int, offers: MitigatedOffers
) -> Floats:
    """By step and resource, cost less revenue. It is 0 for a resource with no commitment offer."""
    market, committed = simulator.market, [piece.committed for piece in pieces if piece.committed]
    found = np.zeros((len(periods), len(market.resources)))
    if not committed:
        return found
    three_part = offers.three_part(market)
    step, resource = running = np.nonzero(np.concatenate([each.online & each.decided for each in committed]))
    output = np.concatenate([piece.mw for piece in pieces])
    period, mw = periods[step], output[step, :, resource]
    figures = mw, market.resources.minimum[resource], three_part.min_gen_cost[period, resource]
    energy = offered_cost(market.offers.of(period, resource), *figures)
    if (changed := offers.units[period, resource]).any():
        curves = offers.curves(market, period[changed], resource[changed])
        energy[changed] = offered_cost(curves, *(figure[changed] for figure in figures))
    prices = np.concatenate([simulator.prices_at(piece) for piece in pieces])
    price = np.broadcast_to(prices, output.shape)[step, :, resource]
    temperature = np.concatenate([each.temperature for each in committed])[running]
    start = three_part.startup[period, resource, np.nan_to_num(temperature).astype(np.int64)] * ~np.isnan(temperature)
    found[running] = (energy + three_part.no_load[period, resource] - (price * mw).mean(axis=1)) / per_hour + start
    return found
