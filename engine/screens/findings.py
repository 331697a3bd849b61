"""Recording a finding: its figures, what it rests on, and what it would put right."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from engine.arrays import Bools, Ints, ratio
from engine.market.market import Market
from engine.references.levels import ACCEPTED_OFFER, LMP, Levels, References
from engine.results.claims import Claimed, Claims
from engine.results.recorder import ResultRecorder, format_reason
from engine.screens.counterfactual import Counterfactual
from engine.tolerance import reaches

ONE_SORT = {"pricing_up": "economic_withholding"}
"""The same offer is one or the other from hour to hour, as demand moves."""


def key(time: int, stage: str, participant: str, kind: str) -> str:
    """The same in every run, and free of names."""
    return hashlib.sha256(f"{time}\n{stage}\n{participant}\n{kind}".encode()).hexdigest()[:12]


def stable_keys(findings: pd.DataFrame, stage: str) -> "pd.Series[str]":
    """Each finding's key, but the same for all kinds of one sort: a new cost can turn one into the other."""
    named = findings[["time", "participant", "kind"]].to_numpy()
    keys = [key(int(time), stage, participant, ONE_SORT.get(kind, kind)) for time, participant, kind in named]
    return pd.Series(keys, findings.index, dtype="str")


def hourly_figures(comparison: Counterfactual, units: Bools | None = None) -> dict[str, Any]:
    """The figures for `record` of a finding that rests on one hour's price, with `short` for a shortage that no
    published price confirms. Given a row's `units`, they are those where the impact on any of them was largest."""
    observed, market, hour = comparison.observed, comparison.market, comparison.hour
    price, competitive = comparison.offered.mean_price, comparison.competitive.mean_price
    published, short = observed.published_by_hour[hour], comparison.offered.short.any(axis=1)
    error = price - published
    if units is not None:
        at = np.arange(len(hour)), most_moved(comparison, units)
        price, competitive = (side[at] for side in comparison.at_buses)
        local = market.clock.by_hour(market.published_near_resource)[hour, at[1]]
        published = np.where(np.isnan(local) & (comparison.offered.nodal is None), published, local)
        # With only the system's price published, its error weighs on the bus as the two impacts compare.
        scale = ratio(price - competitive, np.where(reaches(comparison.impact, 1.0), comparison.impact, np.nan))
        error = error * np.fmax(scale, 1.0)
        error = np.where(np.isnan(published), error, price - published)
        short = np.asarray(observed.simulator.short_at(comparison.offered).any(axis=1))[at]
    return {
        "price": price,
        "competitive_price": competitive,
        "impact": price - competitive,
        "published_price": published,
        "replication_error": error,
        "short": short & np.isnan(published),
        "hours": 1,
    }


def most_moved(comparison: Counterfactual, units: Bools) -> Ints:
    """Among equal impacts, the unit that sees the highest price and then the lowest published one: never by name."""
    offered, competitive = np.round(np.nan_to_num(comparison.at_buses), 6)
    published = comparison.market.clock.by_hour(comparison.market.published_near_resource)[comparison.hour]
    return np.lexsort((-np.nan_to_num(published, nan=np.inf), offered, np.round(offered - competitive, 6), units))[
        :, -1
    ]


def say_where(caveats: "Caveats", comparison: Counterfactual, units: Bools) -> None:
    """On a network, name the bus of `hourly_figures`."""
    if comparison.offered.nodal is not None:
        market = comparison.market
        buses = market.inputs.network.buses.to_numpy()[market.bus[most_moved(comparison, units)]]
        sentence = "The prices are those at bus {bus}. The cost to load is summed over all buses."
        caveats.add(np.ones(len(units), dtype=bool), sentence, bus=buses)


def record(
    report: ResultRecorder, market: Market, hour: Ints, owner: Ints, caveats: "Caveats", claims: Claims, **figures: Any
) -> None:
    """`figures` are columns of `findings`. Its money is entered once all the findings of its hours are known."""
    whose = {"time": market.clock.hourly.times[hour], "participant": market.resources.portfolios[owner]}
    rows = pd.DataFrame(whose | figures)
    keys = [key(time, market.stage, who, kind) for time, who, kind in rows[["time", "participant", "kind"]].to_numpy()]
    rows = rows.assign(
        reliable=[not doubts for doubts in caveats.doubts],
        status="new",
        key=keys,
        caveats=[
            " ".join([*doubts.values(), *message]) for doubts, message in zip(caveats.doubts, caveats.said, strict=True)
        ],
        doubts=["; ".join(doubts) for doubts in caveats.doubts],
    )
    report.add("findings", rows)
    named = rows.assign(stable_key=stable_keys(rows, market.stage))
    columns = "key", "stable_key", "participant", "kind", "reliable"
    report.claimed.append(Claimed(claims, *(named[name].to_numpy() for name in columns)))


class Caveats:
    """Sentences for each of some findings, and the reasons for which one is not reliable."""

    def __init__(self, market: Market, count: int) -> None:
        self._market = market
        self.said: list[list[str]] = [[] for _ in range(count)]
        self.doubts: list[dict[str, str]] = [{} for _ in range(count)]

    def doubt(self, code: str, applies: Bools, sentence: str, **figures: Any) -> None:
        for row in np.flatnonzero(applies):
            own = {name: values[row] for name, values in figures.items()}
            self.doubts[row][code] = "Not reliable: " + format_reason(sentence, **own)

    def listed(self, units: Bools) -> Sequence[str]:
        return self._market.resources.listed(units)

    def add(self, applies: Bools, sentence: str, **figures: Any) -> None:
        for row in np.flatnonzero(applies):
            self.said[row].append(format_reason(sentence, **{name: values[row] for name, values in figures.items()}))

    def about(self, units: Bools, sentence: str) -> None:
        """Given a mask by finding and resource, with `{names}` in the sentence."""
        self.add(np.any(units, axis=1), sentence, names=self.listed(units))

    def units_with(self, row: Ints, resource: Ints, applies: Bools) -> Bools:
        units = np.zeros((len(self.said), len(self._market.resources)), dtype=bool)
        units[row[applies], resource[applies]] = True
        return units

    def on_levels(self, references: References, hour: Ints, row: Ints, resource: Ints, levels: Levels) -> None:
        """What the flagged units' reference levels rest on. `hour` goes by finding, the rest by band."""
        historical = self.units_with(row, resource, np.isin(levels.method, (ACCEPTED_OFFER, LMP))).any(axis=1)
        days = references.short_window()[hour * self._market.clock.per_hour]
        wanted = references.history.rule.days
        self.add(
            historical & (days >= 0),
            f"Reference levels rest on {{days}} of the {wanted} days that the rule asks for.",
            days=days,
        )
        self.about(
            self.units_with(row, resource, np.isnan(levels.level)),
            "Part of the offer of {names} has no reference level, and stays as offered in the counterfactual.",
        )
