"""Recording a finding: its figures, what it rests on, and what it would put right."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.arrays import Bools, Floats, Ints, ratio, totals
from engine.dispatch.actuals import Actuals
from engine.market.market import Market
from engine.references.levels import ACCEPTED_OFFER, LMP, PROXY, Levels, References
from engine.results.claims import Claimed, Claims
from engine.results.reasons import Caveat, format_reason, to_json
from engine.results.recorder import ResultRecorder
from engine.results.tables import key_of
from engine.screens.counterfactual import Counterfactual
from engine.tolerance import reaches

_AT_BUS = Caveat("at_bus", "The prices are those at bus {bus@own}.")
_OVER_ALL_BUSES = Caveat("over_all_buses", "The cost to load is summed over all buses.", internal=True)
_IN_ZONE = Caveat("in_zone", "The prices are those of the zone {bus@own}.")
_OVER_ALL_ZONES = Caveat("over_all_zones", "The cost to load is summed over all zones.", internal=True)
CALIBRATED = Caveat(
    "calibrated", "Both runs include {mw@public:mw} of supply that earlier days show the case to lack (calibration)."
)
_NO_LEVEL = Caveat(
    "no_level", "Part of the offer of {names@own} has no reference level, and stays as offered in the counterfactual."
)
_BY_PROXY = Caveat("level_from_proxy", "A proxy cost by technology is the reference level of some MW of {names@own}.")
SHORT_OF_DAYS = "on {days@public} of the {wanted@public} days that the rule asks for."


def hourly_figures(comparison: Counterfactual, units: Bools | None = None) -> dict[str, Any]:
    """The figures for `record` of a finding that rests on one hour's price, with `short` for a shortage that no
    published price confirms. Given a row's `units`, they are those where the impact on any of them was largest."""
    observed, market, hour = comparison.observed, comparison.market, comparison.hour
    price, competitive = comparison.offered.mean_price, comparison.competitive.mean_price
    published, short = observed.published_by_hour[hour], comparison.offered.short.any(axis=1)
    error = price - published
    seen_by = comparison.seen_by if units is None else comparison.most_moved(units)
    if seen_by is not None:
        at, overall = (np.arange(len(hour)), seen_by), price - competitive
        price, competitive = (side[at] for side in comparison.at_buses)
        local = market.clock.by_hour(market.published_near_resource)[hour, at[1]]
        published = np.where(np.isnan(local) & (comparison.offered.nodal is None), published, local)
        # With only the system's price published, its error weighs on the bus as the two impacts compare.
        scale = ratio(price - competitive, np.where(reaches(overall, 1.0), overall, np.nan))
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
        "zone": comparison.zones(seen_by),
    }


def say_where(caveats: "Caveats", comparison: Counterfactual, units: Bools | None = None) -> None:
    """On a network, name the bus or the zone of `hourly_figures`."""
    market, seen_by = comparison.market, comparison.seen_by if units is None else comparison.most_moved(units)
    if comparison.offered.nodal is not None and seen_by is not None:
        network = market.inputs.network
        at, over_all = (_IN_ZONE, _OVER_ALL_ZONES) if network.zonal else (_AT_BUS, _OVER_ALL_BUSES)
        caveats.add(True, at, bus=network.buses.to_numpy()[market.bus[seen_by]])
        caveats.add(True, over_all)


def record(
    report: ResultRecorder,
    observed: Actuals,
    hour: Ints,
    owner: Ints,
    caveats: "Caveats",
    claims: Claims,
    **figures: Any,
) -> None:
    """`figures` are columns of `findings`. Its money is entered once all the findings of its hours are known.

    Among them, `counterfactuals` lists the keys of each one's counterfactuals, first that which gave its figures.
    """
    report.claimed.append(add(report, observed, hour, owner, caveats, claims, observed.missing_supply, figures))


def add(
    report: ResultRecorder,
    observed: Actuals,
    hour: Ints,
    owner: Ints,
    caveats: "Caveats",
    claims: Claims,
    missing_supply: Floats,
    figures: dict[str, Any],
) -> Claimed:
    """The same for findings whose claims, and `missing_supply`, run past these days. The caller hands them in."""
    market = observed.market
    if observed.simulator.calibrated:
        mw = missing_supply[claims.hour]
        mw = ratio(totals(claims.finding, np.nan_to_num(mw), len(hour)), np.bincount(claims.finding).astype(float))
        caveats.add(mw != 0, CALIBRATED, mw=mw)
        figures["missing_supply_mw"] = mw
    rows = {"time": market.clock.hourly.times[hour], "participant": market.resources.portfolios[owner]}
    rows["kind"] = np.broadcast_to(np.asarray(figures["kind"], dtype=object), len(hour))
    named = zip(*(values.tolist() for values in rows.values()), strict=True)
    rows["key"] = np.array([key_of(time, market.stage, who, kind) for time, who, kind in named], dtype=object)
    said = caveats.columns(report)
    report.add("findings", figures | rows | said | {"status": "new"})
    rows["reliable"] = np.array(said["reliable"], dtype=bool)
    return Claimed(claims, *(rows[name] for name in ("key", "time", "participant", "kind", "reliable")))


Remark = tuple[Caveat, dict[str, Any]]
"""A caveat with its figures."""


class Caveats:
    """What each of some findings must say, and the doubts for which one is not reliable."""

    def __init__(self, market: Market, count: int) -> None:
        self._market = market
        self.remarks: list[list[Remark]] = [[] for _ in range(count)]
        self._doubts: list[list[Remark]] = [[] for _ in range(count)]

    def _enter(self, lists: list[list[Remark]], applies: Bools | bool, caveat: Caveat, figures: dict[str, Any]) -> None:
        columns = {name: np.broadcast_to(values, len(lists)).tolist() for name, values in figures.items()}
        for row in np.flatnonzero(np.broadcast_to(applies, len(lists))):
            lists[row].append((caveat, {name: values[row] for name, values in columns.items()}))

    def doubt(self, code: str, applies: Bools, sentence: str, **figures: Any) -> None:
        self._enter(self._doubts, applies, Caveat(code, f"Not reliable: {sentence}"), figures)

    def add(self, applies: Bools | bool, caveat: Caveat, **figures: Any) -> None:
        self._enter(self.remarks, applies, caveat, figures)

    def about(self, units: Bools, caveat: Caveat) -> None:
        """`units` go by finding and resource, and fill the caveat's `names`."""
        self.add(np.any(units, axis=1), caveat, names=self.listed(units))

    def columns(self, report: ResultRecorder) -> dict[str, Any]:
        """For the `findings` table."""
        rows = [doubts + remarks for doubts, remarks in zip(self._doubts, self.remarks, strict=True)]
        for caveat in {caveat for row in rows for caveat, _ in row}:
            report.define("", caveat.code, "", caveat.sentence, caveat.internal)
        typed = (", ".join(to_json({"code": caveat.code} | own) for caveat, own in row) for row in rows)
        return {
            "reliable": [not doubts for doubts in self._doubts],
            "doubts": ["; ".join(caveat.code for caveat, _ in doubts) for doubts in self._doubts],
            "caveats": [
                " ".join(format_reason(caveat.sentence, own, report.currency) for caveat, own in row) for row in rows
            ],
            "caveat_figures": [f"[{each}]" for each in typed],
        }

    def listed(self, units: Bools) -> Sequence[str]:
        return self._market.resources.listed(units)

    def units_with(self, row: Ints, resource: Ints, applies: Bools) -> Bools:
        units = np.zeros((len(self.remarks), len(self._market.resources)), dtype=bool)
        units[row[applies], resource[applies]] = True
        return units

    def on_levels(self, references: References, hour: Ints, row: Ints, resource: Ints, levels: Levels) -> None:
        """What the flagged units' reference levels rest on. `hour` goes by finding, the rest by band."""
        historical = self.units_with(row, resource, np.isin(levels.method, (ACCEPTED_OFFER, LMP))).any(axis=1)
        days = references.short_window()[hour * self._market.clock.per_hour]
        caveat = Caveat("short_history", f"Reference levels rest {SHORT_OF_DAYS}")
        self.add(historical & (days >= 0), caveat, days=days, wanted=references.history.rule.days)
        self.about(self.units_with(row, resource, np.isnan(levels.level)), _NO_LEVEL)
        self.about(self.units_with(row, resource, levels.method == PROXY), _BY_PROXY)
