"""The competitive schedule of each plant that triggered the conduct test (Ontario framework, section 3.3.3)."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats
from engine.dispatch.actuals import Actuals
from engine.dispatch.water_allocation import reallocate
from engine.parameters import Rulebook
from engine.references.waer import Horizons, Plants, WaerLimits
from engine.results.recorder import ResultRecorder
from engine.screens.water.stored_energy import StoredEnergy


def _limits(observed: Actuals, plants: Plants) -> Floats:
    limits = observed.market.grid("plant_limits", "plant", plants.names)
    return np.stack([plants.hourly(limits.by_period(column)) for column in ("min_mw", "max_mw")], axis=1)


@dataclass(frozen=True)
class Reallocation:
    horizons: Horizons
    triggered: Bools
    """By horizon and plant."""
    moved: Floats
    """By hour and plant, the revised schedule less the actual one."""
    slack: Floats
    """By horizon and plant, the revenue that the plant's limits put out of reach."""

    @classmethod
    def of(cls, past: WaerLimits, triggered: Bools, rules: Rulebook, report: ResultRecorder) -> "Reallocation":
        """Move as little water as brings each triggered plant to its usual ratio, and report the schedules."""
        allocation, horizons = past.allocation, past.allocation.horizons
        moved, slack = np.zeros(allocation.actual.shape), np.zeros(triggered.shape)
        if not triggered.any():
            return cls(horizons, triggered, moved, slack)
        (least, most), stored = horizons.hourly(_limits).swapaxes(0, 1), StoredEnergy.of(horizons)
        for place, plant in np.argwhere(triggered):
            hours = horizons.hours_of(place)
            actual, price = allocation.actual[hours, plant], allocation.price[hours, plant]
            floor = max(actual.min(), 0.0) if rules.flag("elg.keep_minimum_flow") else 0.0
            # No limit is taken to forbid what the plant actually did.
            lowest = np.minimum(np.fmax(least[hours, plant], floor), actual)
            highest = np.maximum(np.fmin(most[hours, plant], allocation.available[hours, plant]), actual)
            target = past.average[place, plant] / 100 * allocation.ideal_revenue[place, plant]
            revised, slack[place, plant] = reallocate(
                actual, price, lowest, highest, target, stored.leeway(hours, plant)
            )
            moved[hours, plant] = revised - actual
            rows = {
                "time": horizons.clock.times[hours],
                "plant": horizons.names[plant],
                "actual_mw": actual,
                "revised_mw": revised,
                "ideal_mw": allocation.ideal[hours, plant],
                "lowest_mw": lowest,
                "highest_mw": highest,
                "price": price,
                "participant": horizons.participant[plant],
                "slack": slack[place, plant],
            }
            report.add("reallocation", rows)
        return cls(horizons, triggered, moved, slack)
