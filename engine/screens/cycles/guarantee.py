"""Guarantee payments within a cycle: what a unit's steps cost as offered, beyond what they earn (section 2)."""

import numpy as np

from engine.arrays import Floats, Ints
from engine.dispatch.simulation import Outcome, Simulator
from engine.screens.mitigated import MitigatedOffers
from engine.screens.payments import offered_cost


def shortfall(simulator: Simulator, steps: Outcome, hours: Ints, per_hour: int, offers: MitigatedOffers) -> Floats:
    """By step and resource, cost less revenue. It is 0 for a resource with no commitment offer."""
    market, committed = simulator.market, steps.committed
    found = np.zeros((len(hours), len(market.resources)))
    if committed is None:
        return found
    three_part = offers.three_part(market)
    step, resource = running = np.nonzero(committed.online & committed.decided)
    hour, mw = hours[step], steps.mw[step, :, resource]
    figures = mw, market.resources.minimum[resource], three_part.min_gen_cost[hour, resource]
    energy = offered_cost(market.offers.of(hour, resource), *figures)
    if (changed := offers.units[hour, resource]).any():
        curves = offers.curves(market, hour[changed], resource[changed])
        energy[changed] = offered_cost(curves, *(figure[changed] for figure in figures))
    price = np.broadcast_to(simulator.prices_at(steps), steps.mw.shape)[step, :, resource]
    temperature = committed.temperature[running]
    start = three_part.startup[hour, resource, np.nan_to_num(temperature).astype(np.int64)] * ~np.isnan(temperature)
    found[running] = (energy + three_part.no_load[hour, resource] - (price * mw).mean(axis=1)) / per_hour + start
    return found
