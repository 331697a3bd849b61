"""Other causes of a low ratio (Ontario framework, 3.3.2, step 6). They mark a finding and never stop a test."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, known_mean, ratio
from engine.currency import Currency
from engine.dispatch.actuals import Actuals
from engine.market.market import SEGREGATED
from engine.parameters import Rulebook
from engine.references.rolling import Rolling
from engine.references.waer import Allocation, Plants, WaerLimits
from engine.results.reasons import format_reason
from engine.results.recorder import ResultRecorder
from engine.results.tables import Result
from engine.tolerance import exceeds, reaches


@dataclass(frozen=True)
class _Measure:
    """A figure for each plant-day that explains a low ratio when it is unusually high, or unusually low."""

    name: str
    high: bool
    wording: str
    lacking: str


_MEASURES = (
    _Measure(
        "forecast_error",
        True,
        "The earliest pre-dispatch prices missed the HOEP by {value:$} on average, against a usual {usual:$}.",
        "The case has no pre-dispatch prices for the day or for its history.",
    ),
    _Measure(
        "minimum_flow", True, "The lowest hour was {value:mw}, against a usual {usual:mw}.", "There is no history."
    ),
    _Measure(
        "river_constrained",
        True,
        "Other plants on the river were constrained on or off by {value:,.0f} MWh, against a usual {usual:,.0f}.",
        "The case names no other plant on this river that has a constrained schedule.",
    ),
    _Measure(
        "low_energy",
        False,
        "The day's energy was {value:,.0f} MWh, against a usual {usual:,.0f}.",
        "There is no history.",
    ),
)
_WORDS = {
    "forecast_error": "poor price forecasts",
    "minimum_flow": "an unusual minimum flow",
    "river_constrained": "constrained releases on the river",
    "low_energy": "unusually little water",
    "trend": "a falling trend",
    "common_cause": "other plants low on the same day",
    "river_neighbours": "river neighbours low on the same day",
    "segregated_mode": "segregated mode",
}


class _Factor(NamedTuple):
    name: str
    value: float
    usual: float
    marked: bool
    explanation: str


class Factors:
    def __init__(self, rules: Rulebook, plants: int) -> None:
        self._rules = rules
        self._history = {measure.name: Rolling(plants, rules.integer("elg.days")) for measure in _MEASURES}
        self._recent = Rolling(plants, rules.integer("elg.trend_days"))
        self._today: dict[str, Floats] = {}

    def update_history(self, observed: Actuals, allocation: Allocation) -> None:
        market, plants = observed.market, allocation.plants
        hours = np.diff(plants.clock.day_edges)
        missed = plants.daily(np.abs(plants.hourly(market.early_price) - plants.hourly(observed.price))) / hours
        moved = plants.hourly(np.abs(market.constrained_schedule - market.schedule))
        on_river = _on_river(plants).astype(float)
        stated = plants.daily(1.0 * ~np.isnan(moved)) @ on_river > 0
        self._today = {
            "forecast_error": np.repeat(missed[:, None], len(plants.names), axis=1),
            "minimum_flow": plants.daily(allocation.actual, np.minimum),
            "river_constrained": np.where(stated, plants.daily(np.nan_to_num(moved)) @ on_river, np.nan),
            "low_energy": allocation.energy,
        }
        for name, values in self._today.items():
            self._history[name].add(market.clock.ordinals, values)
        self._recent.add(market.clock.ordinals, allocation.waer)

    def explain(self, limits: WaerLimits, triggered: Bools, report: ResultRecorder) -> dict[tuple[int, int], list[str]]:
        """Report the factors of each triggered plant-day, and give the marked ones in words, by day and plant."""
        plants = limits.allocation.plants
        clock = plants.market.clock
        marked, rows, on_river = {}, [], _on_river(plants)
        segregated = plants.daily(plants.hourly(plants.total(plants.market.outage == SEGREGATED)))
        for day, plant in np.argwhere(triggered):
            factors = [
                *(self._unusual(measure, clock.ordinals[day], day, plant, report.currency) for measure in _MEASURES),
                self._trend(limits, clock.ordinals[day], day, plant),
                *self._company(limits, on_river, day, plant),
            ]
            if hours := segregated[day, plant]:
                message = f"Its units spent {hours:.0f} hours in segregated mode, which count as outages."
                factors.append(_Factor("segregated_mode", hours, np.nan, True, message))
            marked[day, plant] = [_WORDS[factor.name] for factor in factors if factor.marked]
            rows += [(clock.dates[day], plants.names[plant], plants.participant[plant], *factor) for factor in factors]
        columns = ["date", "plant", "participant", "factor", "value", "usual", "marked", "explanation"]
        report.add("water_factors", pd.DataFrame(rows, columns=columns))

        tested, low = limits.tested.sum(axis=1), limits.low.sum(axis=1)
        days = {
            "date": clock.dates,
            "weekday": [f"{day:%A}" for day in clock.days],
            "plants_tested": tested,
            "plants_low": low,
            "plants_triggered": triggered.sum(axis=1),
            "owners_low": [len(set(plants.owner[row])) for row in limits.low],
            "share_low": 100 * ratio(low, tested),
        }
        report.add("water_days", days)
        return marked

    def _unusual(self, measure: _Measure, ordinal: int, day: int, plant: int, currency: Currency) -> _Factor:
        value, past = self._today[measure.name][day, plant], self._history[measure.name].before(ordinal)[plant]
        past = past[~np.isnan(past)]
        if np.isnan(value) or not len(past):
            return _Factor(measure.name, value, np.nan, False, measure.lacking)
        tail, usual = self._rules.number("elg.unusual_percent"), float(np.median(past))
        bounds = np.percentile(past, [tail, 100 - tail])
        unusual = exceeds(value, bounds[1]) if measure.high else exceeds(bounds[0], value)
        explanation = format_reason(measure.wording, {"value": value, "usual": usual}, currency)
        return _Factor(measure.name, value, usual, bool(unusual), explanation)

    def _trend(self, limits: WaerLimits, ordinal: int, day: int, plant: int) -> _Factor:
        recent, usual = float(known_mean(self._recent.before(ordinal)[plant])), limits.average[day, plant]
        days = self._rules.integer("elg.trend_days")
        if np.isnan(recent):
            return _Factor("trend", recent, usual, False, f"There is no ratio in the {days} days before.")
        falling = bool(exceeds(usual * self._rules.number("elg.trend_share"), recent))
        message = f"The {days} days before averaged {recent:.1f}%, against a usual {usual:.1f}%."
        return _Factor("trend", recent, usual, falling, message)

    def _company(self, limits: WaerLimits, on_river: Bools, day: int, plant: int) -> list[_Factor]:
        """Who else was low that day. Where one owner holds every plant, its other plants are all there is to go by."""
        plants, tested, low = limits.allocation.plants, limits.tested[day], limits.low[day]
        others, whose = tested & (plants.owner != plants.owner[plant]), "other owners' plants"
        if not others.any():
            others, whose = tested & (np.arange(len(tested)) != plant), "other plants (no other owner has any)"
        share = 100 * float(ratio(low[others].sum(), others.sum()))
        common = bool(reaches(share, self._rules.number("elg.common_cause_percent")))
        message = (
            f"{low[others].sum()} of {others.sum()} {whose} were low too."
            if others.any()
            else "No other plant was tested."
        )
        factors = [_Factor("common_cause", share, np.nan, common, message)]
        if (river := tested & on_river[plants.lead_unit, plant]).any():
            names = "; ".join(plants.names[river & low])
            count = f"{(river & low).sum()} of {river.sum()}"
            message = f"{count} other plants on the river were low too{names and ': ' + names}."
            factors.append(_Factor("river_neighbours", float((river & low).sum()), np.nan, bool(names), message))
        return factors


def _on_river(plants: Plants) -> Bools:
    """By resource and plant: a unit of another plant on the same river, whether energy-limited or not."""
    resources = plants.market.resources
    river = resources.text("river")[:, None]
    same = (river == river[plants.lead_unit, 0]) & (river != "") & resources.active[:, None]
    return np.asarray(same & (resources.plant[:, None] != plants.names.to_numpy()))


def note_common_cause(result: Result, rules: Rulebook, report: ResultRecorder) -> None:
    """Say at the head of the run when low plant-days come in a crowd."""
    days = result["water_days"]
    crowded = days[
        (days["plants_triggered"] > 1) & reaches(days["share_low"].to_numpy(), rules.number("elg.common_cause_percent"))
    ]
    if len(crowded):
        named = [f"{weekday} {day}" for weekday, day in zip(crowded["weekday"], crowded["date"], strict=True)]
        listed = (
            " and ".join(named)
            if len(named) < 3
            else ", ".join(named[:4]) + (f" and {len(named) - 4} other days" if len(named) > 4 else "")
        )
        report.note(
            f"{crowded['plants_triggered'].sum():.0f} of the {days['plants_triggered'].sum():.0f} plant-days that "
            f"triggered the water conduct test fall on {listed}, when many plants were low together. "
            "That points to a common cause, such as prices that nobody foresaw."
        )
