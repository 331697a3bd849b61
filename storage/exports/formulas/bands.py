"""Reference levels from their history, and each band's costs and threshold, as formulas."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from engine.formatting import number
from engine.references.history import TIMES_OF_DAY
from storage.exports.evidence.exhibits import Exhibit, limit_on_levels
from storage.exports.evidence.own_past import Past
from storage.exports.figures import Wording
from storage.exports.formulas.costs import STARTS, Costs, hourly
from storage.exports.formulas.sheet import Parameters, Row, Sheet
from storage.exports.formulas.terms import AVERAGE, COUNT, IF, MAX, MEDIAN, MIN, STDEV, Term, agrees, term
from storage.text.labels import words


@dataclass(frozen=True)
class Band:
    lower: float
    upper: float
    row: Row


UnitBands = dict[tuple[str, float], list[Band]]
"""By resource and the start of a period, from the lowest up."""


class Bands:
    def __init__(self, parameters: Parameters, costs: Costs, past: Past, wording: Wording) -> None:
        self._parameters, self._costs, self._past, self._wording = parameters, costs, past, wording
        self.sheet = Sheet(
            "Bands",
            "A band of a unit in an hour, or for some minutes of it: its dearest offer, and its midpoint's "
            "reference level, costs and threshold",
            """time resource band from_mw:mw to_mw:mw middle:mw offer:price method level:price deviation:price
            marginal_cost:price lowest_mw:mw starting:count average_incremental_cost:price maxaic:price
            highest_cost:price threshold:price minutes:count""",
            band="Band (MW)",
            middle="Midpoint MW",
            level="Reference level",
            lowest_mw="Minimum loading MW",
            starting="Start-up counts (1 or 0)",
            highest_cost="Highest of reference and costs",
        )
        self.levels = Sheet(
            "Reference levels",
            "A band's reference level on a day: the lower of its mean and median accepted offer, adjusted for fuel",
            """day resource middle:mw period observations:count mean:price median:price deviation:price
            fuel_factor:number level:price""",
            middle="Midpoint MW",
            level="Reference level",
        )
        # A unit's neighbouring bands often have one history, and then share a column.
        shared: dict[tuple[str, bytes], list[float]] = {}
        for (resource, mw), prices in past.accepted.items():
            shared.setdefault((resource, prices.tobytes()), []).append(mw)
        groups = {f"band_{index}": (resource, mws) for index, ((resource, _), mws) in enumerate(shared.items())}
        self._columns = {(resource, mw): column for column, (resource, mws) in groups.items() for mw in mws}
        self.history = Sheet(
            "Offer history",
            "An earlier hour, with the offer price of each band that was accepted in it, unless far above cost",
            " ".join(["time stage period", *(f"{column}:price" for column in groups)]),
            **{column: f"{resource} at {_between(mws)} MW" for column, (resource, mws) in groups.items()},
        )
        self._peaks = past.rule and past.rule.peak
        rows = np.array([past.accepted[resource, mws[0]] for resource, mws in groups.values()]).T.tolist()
        earlier = past.hours[["time_of_day", "time", "stage"]].to_numpy()
        for (period, time, stage), row in zip(earlier, rows, strict=True):
            offers = dict(zip(groups, row, strict=True))
            self.history.add(time=wording.time(time), stage=words(stage), period=self._period(period), **offers)
        self._levels: dict[tuple[date, int, str, float], Row | None] = {}
        self._windows: dict[tuple[str, date, int], Term | None] = {}

    def _period(self, period: int) -> str:
        return words(TIMES_OF_DAY[period]) if self._peaks else "All hours"

    def add(self, exhibit: Exhibit) -> UnitBands:
        """A unit's successive periods share their rows for as long as nothing in them changes."""
        added: UnitBands = {}
        latest: dict[str, pd.DataFrame] = {}
        for _, rows in exhibit.bands.groupby(["resource", "time"], sort=False):
            resource, time, minutes = rows[["resource", "time", "minutes"]].to_numpy()[0]
            figures, before = (
                rows.drop(columns="time").reset_index(drop=True),
                added.get((resource, time - 60 * minutes)),
            )
            if before and figures.equals(latest[resource]):
                for band in before:
                    band.row["minutes"] = band.row["minutes"].value + minutes
                added[resource, time] = before
            else:
                added[resource, time] = [self._band(exhibit, stored) for stored in rows.to_dict("records")]
            latest[resource] = figures
        return added

    def _band(self, exhibit: Exhibit, stored: dict[Any, Any]) -> Band:
        label, resource = f"{number(stored['from_mw'])}–{number(stored['to_mw'])}", stored["resource"]
        row = self.sheet.add(
            stored, time=self._wording.time(stored["time"]), band=label, method=words(stored["method"])
        )
        self._incremental_costs(exhibit, resource, row, float(exhibit.units["minimum"][resource]))
        if row.known("level"):
            self._level(exhibit, stored, row)
            self._threshold(exhibit, row)
        return Band(stored["from_mw"], stored["to_mw"], row)

    def _incremental_costs(self, exhibit: Exhibit, resource: str, row: Row, lowest: float) -> None:
        curve = self._costs.curve(exhibit, resource)
        if not curve:
            return
        row.work_out("marginal_cost", curve["linear"] + term(2) * curve["quadratic"] * row["middle"])
        if not row.known("average_incremental_cost"):
            return
        row["lowest_mw"] = lowest
        mw = MAX(row["middle"], row["lowest_mw"])
        # A run does not store whether the unit had to start, or how warm it was, but its AIC shows both.
        stored = row["average_incremental_cost"].value
        row["starting"] = 0.0 if agrees(hourly(curve, mw) / mw, stored) else 1.0
        start = next((name for name in STARTS if agrees((hourly(curve, mw) + curve[name]) / mw, stored)), STARTS[0])

        def average(mw: Term) -> Term:
            return (hourly(curve, mw) + row["starting"] * curve[start]) / mw

        row.work_out("average_incremental_cost", average(mw))
        # With no minimum loading it is the cost of the first MW, or unknown if there is a fixed cost to spread.
        row.work_out("maxaic", average(row["lowest_mw"]) if lowest > 0 else curve["linear"])

    def _level(self, exhibit: Exhibit, stored: dict[Any, Any], row: Row) -> None:
        if stored["method"] == "cost":
            row.work_out("level", row["marginal_cost"])
        elif stored["method"] == "accepted_offer" and (derived := self._derived(exhibit, stored)):
            floored = self._past.rule and self._past.rule.cost_is_floor
            row.work_out("level", MAX(derived["level"], row["marginal_cost"]) if floored else derived["level"])
            row.work_out("deviation", derived["deviation"])

    def _derived(self, exhibit: Exhibit, stored: dict[Any, Any]) -> Row | None:
        key = exhibit.day, exhibit.time_of_day, stored["resource"], stored["middle"]
        if key not in self._levels:
            self._levels[key] = self._derive(exhibit, stored["resource"], stored["middle"], stored["level"])
        return self._levels[key]

    def _derive(self, exhibit: Exhibit, resource: str, middle: float, level: float) -> Row | None:
        """None where these offers do not give the run's level, as under a rulebook that passes over some hours."""
        column = self._columns.get((resource, middle))
        if not column or not (offers := self._window(column, exhibit.day, exhibit.time_of_day)):
            return None
        change = self._costs.fuel_change(exhibit.units["fuel"][resource], exhibit.day)
        row = self.levels.add(
            day=str(exhibit.day),
            resource=resource,
            middle=middle,
            period=self._period(exhibit.time_of_day),
            observations=COUNT(offers),
            mean=AVERAGE(offers),
            median=MEDIAN(offers),
            fuel_factor=term(1) + self._parameters["reference.fuel_share"] * (change - 1) if change else 1.0,
        )
        row["deviation"] = IF(row["observations"].above(1), STDEV(offers), 0)
        row["level"] = MIN(row["mean"], row["median"]) * row["fuel_factor"]
        if agrees(row["level"], level):
            return row
        self.levels.rows.pop()
        return None

    def _window(self, column: str, day: date, period: int) -> Term | None:
        """The cells of the offers that count for a day."""
        key, today = (column, day, period), day.toordinal()
        if key not in self._windows:
            periods, ordinals = (self._past.hours[name].to_numpy() for name in ("time_of_day", "ordinal"))
            first = today - self._parameters["reference.days"].value
            rows = np.flatnonzero((periods == period) & (ordinals >= first) & (ordinals < today))
            self._windows[key] = self.history.span(column, range(rows[0], rows[-1] + 1)) if len(rows) else None
        return self._windows[key]

    def _threshold(self, exhibit: Exhibit, row: Row) -> None:
        parameters = self._parameters
        formula: Term | None
        reads = next((spec.reads for spec in exhibit.specs.values() if spec.workings == "above_costs"), None)
        if reads and row.known("deviation"):
            margin = MAX(parameters[reads["deviations"]] * row["deviation"], parameters[reads["min_margin"]])
            formula = MAX(row["level"] + margin, row["maxaic"])
            row["highest_cost"] = MAX(row["level"], row["marginal_cost"], row["average_incremental_cost"])
        else:
            formula = parameters.threshold(limit_on_levels(exhibit.specs), row["level"])
        row.work_out("threshold", formula)


def _between(midpoints: list[float]) -> str:
    return " to ".join(dict.fromkeys(map(number, (midpoints[0], midpoints[-1]))))
