"""Cost functions from heat rates and fuel prices (Ontario framework, section 3.1.2, "Computed costs")."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints, Numbers, Texts, cells, ratio
from engine.market.fuels import quoted_as
from engine.market.resources import Resources
from engine.market.time_axis import TimeAxis


class FuelPrices:
    """Daily prices by fuel. A price holds until the next one."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self._series: dict[str, tuple[Ints, Floats]] = {}
        self._names: dict[str, str] = {}
        for fuel, quotes in rows.astype({"date": "str"}).sort_values("date").groupby("fuel", observed=True):
            days = np.array([date.fromisoformat(day).toordinal() for day in quotes["date"]])
            self._series[str(fuel)] = days, quotes["price"].to_numpy()

    def quoted_as(self, fuel: str) -> str:
        """The name under which a fuel has prices, or ""."""
        if fuel not in self._names:
            self._names[fuel] = quoted_as(fuel, self._series)
        return self._names[fuel]

    def on(self, ordinals: Ints, resources: Resources) -> Floats:
        """By day and resource, the price of its fuel."""
        codes, fuels = resources.fuels
        return self.of_fuels(ordinals, fuels)[:, codes]

    def of_fuels(self, ordinals: Ints, fuels: Texts) -> Floats:
        """By day and fuel."""
        prices = np.full((len(ordinals), len(fuels)), np.nan)
        for place, fuel in enumerate(map(self.quoted_as, fuels)):
            if fuel:
                days, quotes = self._series[fuel]
                prices[:, place] = np.append(quotes, np.nan)[np.searchsorted(days, ordinals, side="right") - 1]
        return prices


@dataclass(frozen=True)
class Costs:
    """FC(s) = fixed + linear·s + quadratic·s², by period and resource. NaN where the case has no cost."""

    fixed: Floats
    linear: Floats
    quadratic: Floats
    startup: Floats
    """By resource: the cost of a cold start spread over the minimum run time, S / H*."""
    per_start: Floats
    """By resource, S alone. It is NaN unless the case states it, as the next two are."""
    by_temperature: Floats
    """By resource, S for a hot, an intermediate and a cold start. One that is not stated costs as the next colder."""
    no_load: Floats
    burns_fuel: Bools
    """By resource: its cost follows a fuel price."""

    @classmethod
    def of(
        cls,
        rows: pd.DataFrame,
        fuel_prices: FuelPrices,
        resources: Resources,
        clock: TimeAxis,
        own: Floats | None = None,
    ) -> "Costs":
        """`rows` are those in force. `own`, by period and resource, replaces the fuel price where it is not NaN."""
        row = pd.Index(rows["resource"].to_numpy(dtype=object)).get_indexer(resources.index)

        def term(name: str, otherwise: Numbers = np.nan) -> Floats:
            values = np.append(rows[name].to_numpy(), np.nan)[row]
            return np.where(np.isnan(values), otherwise, values)

        flat = ~np.isnan(term("marginal_cost"))
        price = fuel_prices.on(clock.ordinals, resources)[clock.day]
        price = price if own is None else np.where(np.isnan(own), price, own)
        fuel = np.where(flat, 0.0, term("efficiency_factor", 1) * price)
        linear = np.where(flat, term("marginal_cost"), term("b") * fuel + term("om", 0))
        run_hours = np.fmax(resources.rows["min_run_hours"].to_numpy(), 1.0)
        intermediate = term("startup_intermediate", term("startup_cost"))
        by_temperature = np.column_stack([term("startup_hot", intermediate), intermediate, term("startup_cost")])
        return cls(
            fixed=term("a", 0) * fuel,
            linear=linear,
            quadratic=term("c", 0) * fuel,
            startup=term("startup_cost", 0) / run_hours,
            per_start=term("startup_cost"),
            by_temperature=by_temperature,
            no_load=np.where(flat, np.nan, term("a") * fuel),
            burns_fuel=~flat & ~np.isnan(term("b")),
        )

    @cached_property
    def known(self) -> Bools:
        return ~np.isnan(self.linear)

    def hourly(self, period: Ints, resource: Ints, mw: Floats) -> Floats:
        """FC(s) while running, and nothing while off."""
        fixed, linear, quadratic = (cells(each, period, resource) for each in (self.fixed, self.linear, self.quadratic))
        return np.where(mw > 0, fixed + (linear + quadratic * mw) * mw, 0 * linear)

    def running(self, mw: Floats) -> Floats:
        """FC(s) by period and resource, for a unit that is online."""
        return self.fixed + (self.linear + self.quadratic * mw) * mw

    def marginal(self, period: Ints, resource: Ints, mw: Floats) -> Floats:
        return np.asarray(cells(self.linear, period, resource) + 2 * cells(self.quadratic, period, resource) * mw)

    def average_incremental(self, period: Ints, resource: Ints, mw: Floats, start_up: Floats) -> Floats:
        """AIC(s) = (FC(s) + S / H*) / s, where `start_up` is S / H* for the start that the unit would have to make."""
        return ratio(self.hourly(period, resource, mw) + start_up, mw)
