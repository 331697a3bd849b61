"""The inputs that a participant might dispute, each as one number that can be moved."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from engine.analysis.day_rerun import DayRerunner
from engine.analysis.overlays import Edits, with_rows
from engine.arrays import Bools
from engine.formatting import is_among
from engine.market.market import Market
from engine.market.resources import IMPORT
from engine.parameters import RATE, Rulebook

_CENT = 0.01
_MAX_MW = 1e6
_MAX_STARTUP = 1e7
_MAX_TIMES = 1000
"""Nothing is moved further than to this many times its size."""


@dataclass(frozen=True)
class Sensitivity:
    input: str
    subject: str
    now: float
    unit: str
    step: float
    """The finest move, negative for one that goes down."""
    limit: float
    meaning: str
    """What the figure is."""
    edits: Callable[[float], Edits] = field(default=lambda _: {})
    values: Callable[[float], Mapping[str, float]] = field(default=lambda _: {})
    moves_history: bool = False
    known: bool = True
    """False where the case lacks the figure. `now` is then only where the search starts."""


def flagged_units(market: Market, finding: "pd.Series[Any]") -> Bools:
    """By resource, whether the finding names it or its plant."""
    listed, resources = finding["resources"], market.resources
    named = [
        is_among(name, listed) or is_among(plant, listed)
        for name, plant in zip(resources.names, resources.plant, strict=True)
    ]
    return np.asarray(np.array(named) & (resources.portfolio == finding["participant"]) & resources.active)


def of_inputs(trials: DayRerunner, finding: "pd.Series[Any]") -> Iterator[Sensitivity]:
    inputs, sign = trials.inputs, trials.inputs.settings.money.sign
    market = trials.as_it_was.market
    resources, units = market.resources, flagged_units(market, finding)
    names, widest = list(resources.names[units]), inputs.settings.price_cap - inputs.settings.price_floor

    def added(name: str, subject: str, meaning: str, edits: Callable[[float], Edits]) -> Sensitivity:
        return Sensitivity(name, subject, 0.0, f"{sign}/MWh", _CENT, widest, meaning, edits)

    costed = bool(market.costs.known[0, units].all())
    meaning = "Added to marginal_cost or om" if costed else _UNCOSTED
    # A unit's cost decides which of its past hours were competitive.
    dearer = added("cost", "; ".join(names), meaning, lambda by: {"costs": partial(_dearer, names, by)})
    yield replace(dearer, moves_history=True, known=costed)
    costs = inputs.source.rows("costs")
    if pd.isna(finding["impact"]) and costs["resource"].isin(names).any():
        stated = set(names) <= set(costs["resource"][costs["startup_cost"].notna()])
        # A finding on conduct alone is about fees, which no cost of energy may reach.
        yield Sensitivity(
            "startup_cost",
            "; ".join(names),
            0.0,
            sign,
            1.0,
            max(_MAX_STARTUP, widest * _MAX_TIMES),
            "Added to startup_cost" + ("" if stated else ", and the whole start-up cost of a unit that has none"),
            lambda by: {"costs": partial(_dearer_to_start, names, by)},
            moves_history=True,
            known=stated,
        )
    prices = inputs.fuel_prices.on(trials.clock.ordinals, resources)[0]
    fuels = map(inputs.fuel_prices.quoted_as, resources.fuel[units])
    for fuel, price in dict(zip(fuels, prices[units].tolist(), strict=True)).items():
        if not np.isnan(price):
            edits = partial(_fuel_price, fuel, trials.day.isoformat())
            limit = max(abs(price), 1) * _MAX_TIMES
            yield Sensitivity(
                "fuel_price", fuel, price, f"{sign} a unit", 0.001, limit, "The day's price, for all who burn it", edits
            )
    if market.given_levels.stated[:, units].any():
        raised = partial(_raised, "reference_levels", names)
        yield added("reference_level", "; ".join(names), "Added to the levels given", raised)
    if (resources.kind[units] == IMPORT).any() and inputs.source.span("external_prices"):
        meaning = "Added to the day's prices in all neighbouring markets"
        yield added("external_price", "", meaning, partial(_neighbours, trials.clock.start))
    participant = finding["participant"]
    books = inputs.source.rows("positions", trials.clock.start, trials.clock.end)
    book = books[(books["participant"] == participant) & (books["kind"] == "forward")]
    dated = book["time"] == finding["time"]
    sold = float(book["mw"][dated if dated.any() else book["time"].isna()].sum())
    yield Sensitivity(
        "contract_cover",
        participant,
        sold,
        "MW",
        0.1,
        sold + _MAX_MW,
        "Its forward position, beside its contracts and its other positions",
        lambda mw: {"positions": partial(_sold, participant, mw - sold)},
    )


_UNCOSTED = "Added to marginal_cost or om, and the whole marginal cost of a unit that has none"


def _dearer(names: list[str], by: float, rows: pd.DataFrame) -> pd.DataFrame:
    own, flat = rows["resource"].isin(names), rows["marginal_cost"].notna()
    dearer = rows.assign(
        marginal_cost=rows["marginal_cost"] + by * own, om=rows["om"].mask(own & ~flat, rows["om"].fillna(0) + by)
    )
    uncosted = sorted(set(names) - set(rows["resource"]))
    return with_rows("costs", dearer, {"resource": uncosted, "marginal_cost": by})


def _dearer_to_start(names: list[str], by: float, rows: pd.DataFrame) -> pd.DataFrame:
    cost, own = rows["startup_cost"], rows["resource"].isin(names)
    warmer = {name: rows[name] + by * own for name in ("startup_intermediate", "startup_hot")}
    return rows.assign(startup_cost=cost.mask(own, cost.fillna(0) + by), **warmer)


def _fuel_price(fuel: str, day: str, price: float) -> Edits:
    def edit(rows: pd.DataFrame) -> pd.DataFrame:
        others = rows[(rows["fuel"] != fuel) | (rows["date"] != day)]
        return with_rows("fuel_prices", others, {"date": [day], "fuel": fuel, "price": price})

    return {"fuel_prices": edit}


def _raised(table: str, names: list[str], by: float) -> Edits:
    return {table: lambda rows: rows.assign(price=rows["price"] + by * rows["resource"].isin(names))}


def _neighbours(since: float, by: float) -> Edits:
    return {"external_prices": lambda rows: rows.assign(price=rows["price"] + by * (rows["time"] >= since))}


def _sold(participant: str, mw: float, rows: pd.DataFrame) -> pd.DataFrame:
    """A dated position takes the place of the standing one, so each gets the same MW more."""
    book = rows[(rows["participant"] == participant) & (rows["kind"] == "forward") & rows["time"].notna()]
    standing = {"participant": [participant], "kind": "forward", "mw": mw, "price": 0.0}
    return with_rows("positions", pd.concat([rows, book.drop_duplicates(["time", "minutes"]).assign(mw=mw)]), standing)


def thresholds(rules: Rulebook) -> list[str]:
    """Every parameter that is a figure, but for windows and counts, and for those that shape reference levels."""
    figures = (key for key, parameter in rules.parameters.items() if isinstance(parameter.value, float) and key != RATE)
    return [
        key for key in figures if not key.startswith(("reference.", "reliability.")) and not key.endswith("band_mw")
    ]


def _as_set(rules: Rulebook, key: str) -> float:
    """In the rulebook's currency."""
    return float(rules.parameters[key].text)


def furthest(rules: Rulebook, key: str, up: bool) -> float:
    parameter, value = rules.parameters[key], _as_set(rules, key)
    if up:
        return max(abs(value), 10) * _MAX_TIMES if parameter.highest is None else parameter.highest
    return min(0.0, 2 * value) if parameter.lowest is None else parameter.lowest


def of_parameter(rules: Rulebook, key: str, up: bool) -> Sensitivity:
    parameter, value = rules.parameters[key], _as_set(rules, key)
    step = (_CENT if parameter.unit else 0.001) * (1 if up else -1)
    limit = furthest(rules, key, up)
    return Sensitivity(
        "threshold", key, value, rules.unit(key), step, limit, parameter.meaning, values=lambda to: {key: to}
    )


def of_parameters(rules: Rulebook, keys: list[str]) -> Sensitivity:
    """A threshold that is the lesser of several moves only when they all do."""

    def scaled(percent: float) -> dict[str, float]:
        return {key: min(_as_set(rules, key) * percent / 100, furthest(rules, key, True)) for key in keys}

    meaning = "All raised in proportion, since none is enough alone"
    return Sensitivity("threshold", "; ".join(keys), 100.0, "%", 0.1, 100.0 * _MAX_TIMES, meaning, values=scaled)
