"""Cost functions and contracts as formulas on the participant's own rows (Ontario framework, section 3.1.2)."""

from datetime import date
from functools import cache
from itertools import pairwise

import pandas as pd

from engine.market.resources import in_force
from storage.exports.evidence import own_rows
from storage.exports.evidence.exhibits import Exhibit
from storage.exports.evidence.own_past import Past
from storage.exports.formulas.sheet import Row, Sheet
from storage.exports.formulas.terms import AVERAGE, IF, ISNUMBER, MAX, N, Term

STARTS = ("startup", "startup_intermediate", "startup_hot")
"""The columns of a cost curve for each kind of start, the coldest first."""


class Given:
    """An input table as the workbook holds it."""

    def __init__(self, table: str, title: str, rows: pd.DataFrame) -> None:
        self._rows, self._key = rows, own_rows.KEYS[table]
        self._sheet = Sheet(title, "", " ".join(rows.columns))
        for row in rows.to_dict("records"):
            self._sheet.add(row)
        self._days: dict[date, list[int]] = {}

    def having(self, column: str, name: str, day: date) -> list[Row]:
        """The rows in force on a day that have this name in a column."""
        if day not in self._days:
            self._days[day] = in_force(self._rows, day, self._key).index.tolist()
        return [Row(self._sheet, number) for number in self._days[day] if self._sheet.rows[number][column] == name]


class Costs:
    def __init__(self, given: Given, past: Past) -> None:
        self._given, self._past = given, past
        self.fuels = Sheet("Fuel", "A fuel's price on a day", "fuel day price:number")
        self.curves = Sheet(
            "Cost curves",
            "A unit's hourly cost on a day: fixed + linear × MW + quadratic × MW², and its start-up cost per hour",
            """day resource fuel_cost:number fixed:money linear:price quadratic:any min_run_hours:number startup:money
            startup_intermediate:money startup_hot:money""",
            fuel_cost="Fuel price × efficiency factor",
            startup="Start-up cost per hour",
            startup_intermediate="The same for a warm start",
            startup_hot="The same for a hot start",
        )
        self._fuel_rows = {
            (fuel, day): self.fuels.add(fuel=fuel, day=str(date.fromordinal(day)), price=price)
            for fuel, prices in past.fuel_prices.items()
            for day, price in zip(prices.index, prices, strict=True)
        }
        self._curves: dict[tuple[date, str], Row] = {}
        self.fuel_change = cache(self._fuel_change)

    def _fuel_change(self, fuel: str, day: date) -> Term | None:
        """The day's fuel price over the window's mean."""
        today, window = self._fuel_rows.get((fuel, day.toordinal())), self._past.windows[day]
        if not today or not window or not today.known("price"):
            return None
        usual = AVERAGE(self.fuels.span("price", range(today.number - window, today.number)))
        return today["price"] / usual if usual.value > 0 else None

    def curve(self, exhibit: Exhibit, resource: str) -> Row | None:
        key = exhibit.day, resource
        if key not in self._curves and (unit := exhibit.units.loc[resource].to_dict())["costed"]:
            (given,) = self._given.having("resource", resource, exhibit.day)
            row = self._curves[key] = self.curves.add(
                day=str(exhibit.day), resource=resource, min_run_hours=unit["min_run_hours"], fuel_cost=0.0
            )
            if (quote := self._fuel_rows.get((unit["fuel"], exhibit.day.toordinal()))) and quote.known("price"):
                row["fuel_cost"] = quote["price"] * IF(
                    ISNUMBER(given["efficiency_factor"]), given["efficiency_factor"], 1
                )
            flat, fuel = ISNUMBER(given["marginal_cost"]), row["fuel_cost"]
            row["fixed"] = IF(flat, 0, N(given["a"]) * fuel)
            row["linear"] = IF(flat, given["marginal_cost"], N(given["b"]) * fuel + N(given["om"]))
            row["quadratic"] = IF(flat, 0, N(given["c"]) * fuel)
            row["startup"] = N(given["startup_cost"]) / MAX(row["min_run_hours"], 1)
            for colder, warmer in pairwise(STARTS):
                own = N(given[warmer]) / MAX(row["min_run_hours"], 1)
                row[warmer] = IF(ISNUMBER(given[warmer]), own, row[colder])
        return self._curves.get(key)


def hourly(curve: Row, mw: Term) -> Term:
    """While running."""
    return curve["fixed"] + (curve["linear"] + curve["quadratic"] * mw) * mw
