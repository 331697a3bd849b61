"""How far a store's discharge can be moved in time, given what it holds."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.dispatch.actuals import Actuals
from engine.dispatch.solvers.sequential import stored_after
from engine.references.waer import Horizons, Plants


@dataclass(frozen=True)
class StoredEnergy:
    """In MWh, by hour and plant."""

    gained: Floats
    """Over the hour. NaN for a plant with no storage."""
    stated: Floats
    """As the hour begins, where the case says."""
    size: Floats

    @classmethod
    def of(cls, horizons: Horizons) -> "StoredEnergy":
        return cls(*horizons.hourly(cls._read).swapaxes(0, 1))

    @staticmethod
    def _read(observed: Actuals, plants: Plants) -> Floats:
        market, resources = observed.market, observed.market.resources
        stores = resources.stores

        def of_stores(values: Floats) -> Floats:
            return np.where(plants.total(stores[None]) > 0, plants.total(np.where(stores, values, 0.0)), np.nan)

        schedule = observed.schedule_for(resources.energy_limited)
        gained = plants.hourly(stored_after(np.zeros(1), schedule, resources.number("efficiency", 1.0), 1.0))
        stated = market.stated_at_start("initial_states", "stored_mwh")[:: market.clock.per_hour, 0]
        size = np.broadcast_to(resources.number("storage_mwh", np.nan), gained.shape)
        return np.stack([of_stores(gained), of_stores(stated), of_stores(size)], axis=1)

    def leeway(self, hours: slice, plant: int) -> Floats | None:
        """By hour, the least and the most by which discharge may by then have run ahead of the actual schedule.

        Only a store whose level is stated can use its whole size. Any other may have been at either end of it, so it
        keeps within the levels that its own schedule shows.
        """
        gained, stated, size = (each[hours, plant] for each in (self.gained, self.stated, self.size))
        if np.isnan(gained).any():
            return None
        level, known = np.append(0.0, gained.cumsum()), np.flatnonzero(~np.isnan(stated + size))
        if len(known):
            empty = np.full(len(size), level[known[0]] - stated[known[0]])
            full = empty + size
        else:
            empty, full = np.fmax(level.min(), level.max() - size), np.fmin(level.max(), level.min() + size)
        # No limit is taken to forbid what the store actually did.
        return np.column_stack([np.minimum(level[1:] - full, 0), np.maximum(level[1:] - empty, 0)])
