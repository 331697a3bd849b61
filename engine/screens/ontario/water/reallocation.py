"""The competitive schedule of each plant-day that triggered the conduct test (Ontario framework, section 3.3.3)."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats
from engine.dispatch.actuals import Actuals
from engine.dispatch.water_allocation import reallocate
from engine.parameters import Rulebook
from engine.references.waer import Plants, WaerLimits
from engine.results.recorder import ResultRecorder
from engine.screens.ontario.water.stored_energy import StoredEnergy


@dataclass(frozen=True)
class Reallocation:
    plants: Plants
    triggered: Bools
    """By day and plant."""
    moved: Floats
    """By hour and plant, the revised schedule less the actual one."""
    slack: Floats
    """By day and plant, the revenue that the plant's limits put out of reach."""

    @classmethod
    def of(
        cls, observed: Actuals, past: WaerLimits, triggered: Bools, rules: Rulebook, report: ResultRecorder
    ) -> "Reallocation":
        """Move as little water as brings each triggered plant-day to its usual ratio, and report the schedules."""
        allocation, plants = past.allocation, past.allocation.plants
        moved, slack = np.zeros(allocation.actual.shape), np.zeros(triggered.shape)
        if not triggered.any():
            return cls(plants, triggered, moved, slack)
        limits = plants.market.grid("plant_limits", "plant", plants.names)
        least, most = plants.hourly(limits.by_period("min_mw")), plants.hourly(limits.by_period("max_mw"))
        stored = StoredEnergy.of(observed, plants)
        for day, plant in np.argwhere(triggered):
            hours = plants.clock.periods_of(day)
            actual, price = allocation.actual[hours, plant], allocation.price[hours, plant]
            floor = max(actual.min(), 0.0) if rules.flag("elg.keep_minimum_flow") else 0.0
            # No limit is taken to forbid what the plant actually did.
            lowest = np.minimum(np.fmax(least[hours, plant], floor), actual)
            highest = np.maximum(np.fmin(most[hours, plant], allocation.available[hours, plant]), actual)
            target = past.average[day, plant] / 100 * allocation.ideal_revenue[day, plant]
            revised, slack[day, plant] = reallocate(actual, price, lowest, highest, target, stored.leeway(hours, plant))
            moved[hours, plant] = revised - actual
            rows = {
                "time": plants.clock.times[hours],
                "plant": plants.names[plant],
                "actual_mw": actual,
                "revised_mw": revised,
                "ideal_mw": allocation.ideal[hours, plant],
                "lowest_mw": lowest,
                "highest_mw": highest,
                "price": price,
                "participant": plants.participant[plant],
                "slack": slack[day, plant],
            }
            report.add("reallocation", rows)
        return cls(plants, triggered, moved, slack)
