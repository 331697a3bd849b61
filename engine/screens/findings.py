"""Recording a finding: what it rests on, and whether the simulation behind it can be relied on."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from engine.arrays import Bools, Ints
from engine.compare import exceeds, reaches
from engine.market.market import Market
from engine.references.levels import ACCEPTED_OFFER, LMP, Levels, References
from engine.screens.comparison import Comparison
from engine.screens.report import Report, worded

_SHORT = "Not reliable: the simulation runs out of offers, and no published price confirms a shortage."
_FAR = "Not reliable: the simulation is {error:$} from the published price, which is more than the impact."


def key(time: int, stage: str, participant: str, kind: str) -> str:
    """The same in every run, and free of names."""
    return hashlib.sha256(f"{time}\n{stage}\n{participant}\n{kind}".encode()).hexdigest()[:12]


def hourly_figures(comparison: Comparison) -> dict[str, Any]:
    """The figures for `record` of a finding that rests on one hour's real-time price."""
    observed = comparison.observed
    return {
        "price": comparison.offered.hourly_price,
        "competitive_price": comparison.competitive.hourly_price,
        "impact": comparison.impact,
        "published_price": observed.published[comparison.hour],
        "replication_error": observed.error[comparison.hour],
        "cost_to_load": comparison.cost_to_load,
        "short": observed.unconfirmed_shortage[comparison.hour],
        "hours": 1,
    }


def local_figures(comparison: Comparison, units: Bools) -> dict[str, Any]:
    """On a network, those figures at the bus of whichever of a row's `units` saw the largest impact."""
    observed, market, hour = comparison.observed, comparison.market, comparison.hour
    if comparison.offered.nodal is None:
        return {}
    offered, competitive = comparison.at_buses
    at = np.arange(len(hour)), _most_moved(comparison, units)
    published = market.published_at_bus[hour, market.bus[at[1]]]
    highest = observed.simulator.prices_at(comparison.offered).max(axis=1)[at]
    return {
        "price": offered[at],
        "competitive_price": competitive[at],
        "impact": offered[at] - competitive[at],
        "published_price": published,
        "replication_error": np.where(np.isnan(published), observed.error[hour], offered[at] - published),
        "short": comparison.offered.short.any(axis=1)
        & reaches(highest, market.settings.price_cap)
        & ~reaches(published, offered[at]),
    }


def _most_moved(comparison: Comparison, units: Bools) -> Ints:
    offered, competitive = comparison.at_buses
    return np.asarray(np.where(units, np.nan_to_num(offered - competitive), -np.inf).argmax(axis=1))


def say_where(caveats: "Caveats", comparison: Comparison, units: Bools) -> None:
    """On a network, name the bus of `local_figures`."""
    if comparison.offered.nodal is not None:
        market = comparison.market
        buses = market.inputs.network.buses.to_numpy()[market.bus[_most_moved(comparison, units)]]
        sentence = "The prices are those at bus {bus}. The cost to load is summed over all buses."
        caveats.add(np.ones(len(units), dtype=bool), sentence, bus=buses)


def record(
    report: Report, market: Market, hour: Ints, owner: Ints, caveats: Sequence[Sequence[str]], **figures: Any
) -> None:
    """`figures` are columns of `findings`, with `short` for a shortage that no published price confirms.

    `tolerance` is the largest replication error that leaves a finding reliable, where that is not its impact.
    """
    whose = {"time": market.clock.times[hour], "participant": market.resources.portfolios[owner]}
    rows = pd.DataFrame(whose | figures)
    short, error = rows.pop("short").to_numpy(), rows["replication_error"].abs().to_numpy()
    far = exceeds(error, (rows.pop("tolerance") if "tolerance" in rows else rows["impact"]).to_numpy())
    said = [
        " ".join([*[_SHORT] * int(is_short), *[worded(_FAR, error=by)] * int(is_far), *others])
        for is_short, is_far, by, others in zip(short, far, error, caveats, strict=True)
    ]
    keys = [key(time, market.stage, who, kind) for time, who, kind in rows[["time", "participant", "kind"]].to_numpy()]
    report.add("findings", rows.assign(reliable=~(short | far), status="new", key=keys, caveats=said))


class Caveats:
    """Sentences for each of some findings."""

    def __init__(self, market: Market, count: int) -> None:
        self._market = market
        self.said: list[list[str]] = [[] for _ in range(count)]

    def add(self, applies: Bools, sentence: str, **figures: Any) -> None:
        for row in np.flatnonzero(applies):
            self.said[row].append(worded(sentence, **{name: values[row] for name, values in figures.items()}))

    def about(self, units: Bools, sentence: str) -> None:
        """Given a mask by finding and resource, with `{names}` in the sentence."""
        self.add(np.any(units, axis=1), sentence, names=self._market.resources.listed(units))

    def units_with(self, row: Ints, resource: Ints, applies: Bools) -> Bools:
        units = np.zeros((len(self.said), len(self._market.resources)), dtype=bool)
        units[row[applies], resource[applies]] = True
        return units

    def on_levels(self, references: References, hour: Ints, row: Ints, resource: Ints, levels: Levels) -> None:
        """What the flagged units' reference levels rest on. `hour` goes by finding, the rest by band."""
        historical = self.units_with(row, resource, np.isin(levels.method, (ACCEPTED_OFFER, LMP))).any(axis=1)
        days = references.short_window()[hour]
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
