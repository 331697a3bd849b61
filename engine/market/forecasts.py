"""A zone's forecast of wind and solar, shared among units that have no forecast of their own."""

import numpy as np

from engine.arrays import Floats, Texts, ratio
from engine.market.fuels import SOLAR, WIND
from engine.market.resources import Resources


def within_forecasts(available: Floats, resources: Resources, zones: Texts, total: Floats, solar: Floats) -> Floats:
    """Available MW by period and resource, scaled down in proportion until a zone's units keep within its forecasts.

    The forecasts go by period and zone, and the zone "" is the whole market. Wind gets what solar leaves of the total.
    """
    mw = available.copy()
    is_solar, is_wind = (resources.generates & (resources.fuel_class == kind) for kind in (SOLAR, WIND))
    for place, zone in enumerate(zones):
        inside = (resources.text("zone") == zone) | (zone == "")
        sun, wind = inside & is_solar, inside & is_wind
        of_sun, of_wind = mw[:, sun].sum(axis=1), mw[:, wind].sum(axis=1)
        pro_rata = total[:, place] * ratio(of_sun, of_sun + of_wind, 0.0)
        for_sun = np.fmin(of_sun, np.where(np.isnan(solar[:, place]), pro_rata, solar[:, place]))
        mw[:, sun] *= ratio(for_sun, of_sun, 1.0)[:, None]
        mw[:, wind] *= np.fmin(ratio(np.maximum(total[:, place] - for_sun, 0), of_wind, 1.0), 1)[:, None]
    return mw
