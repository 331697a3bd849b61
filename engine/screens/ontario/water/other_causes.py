"""Other causes of a low ratio (Ontario framework, 3.3.2, step 6). They mark a finding and never stop a test."""

import math
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, known_mean, ratio
from engine.currency import Currency
from engine.dispatch.actuals import Actuals
from engine.formatting import counted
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
    """A figure for each plant and horizon that explains a low ratio when it is unusually high, or unusually low."""

    name: str
    high: bool
    wording: str
    lacking: str


_MEASURES = (
    _Measure(
        "forecast_error",
        True,
        "The earliest pre-dispatch prices missed the HOEP by {value:$} on average, against a usual {usual:$}.",
        "The case has no pre-dispatch prices for the <horizon> or for its history.",
    ),
    _Measure(
        "minimum_flow", True, "The lowest hour was {value:mw}, against a usual {usual:mw}.", "There is no history."
    ),
    _Measure(
        "river_constrained",
        True,
        "Other plants on the river were constrained on or off by {value:,.0f} MWh<a day>, "
        "against a usual {usual:,.0f}.",
        "The case names no other plant on this river that has a constrained schedule.",
    ),
    _Measure(
        "low_energy",
        False,
        "The <horizon>'s energy was {value:,.0f} MWh<a day>, against a usual {usual:,.0f}.",
        "There is no history.",
    ),
)
_WORDS = {
    "forecast_error": "poor price forecasts",
    "minimum_flow": "an unusual minimum flow",
    "river_constrained": "constrained releases on the river",
    "low_energy": "unusually little water",
    "trend": "a falling trend",
    "common_cause": "other plants low <together>",
    "river_neighbours": "river neighbours low <together>",
    "segregated_mode": "segregated mode",
}


class _Factor(NamedTuple):
    name: str
    value: float
    usual: float
    marked: bool
    explanation: str


class Factors:
    def __init__(self, rules: Rulebook, plants: int, window: int) -> None:
        """`window` is the number of past horizons."""
        self._rules, self._horizon = rules, rules.horizon
        self._history = {measure.name: Rolling(plants, window) for measure in _MEASURES}
        days = rules.integer("elg.trend_days")
        self._trend_window = min(math.ceil(days / self._horizon.longest), window) if self._horizon.extended else days
        self._recent = Rolling(plants, self._trend_window)
        self._latest: dict[str, Floats] = {}

    def update_history(self, allocation: Allocation) -> None:
        """Months differ in length, so energy is taken as a day's."""
        horizons = allocation.horizons

        def missed(observed: Actuals, plants: Plants) -> Floats:
            return np.asarray(np.abs(plants.hourly(observed.market.early_price) - plants.hourly(observed.price)))

        def constrained(observed: Actuals, plants: Plants) -> Floats:
            market, on_river = observed.market, _on_river(plants)
            units = np.flatnonzero(on_river.any(axis=1))
            moved = plants.hourly(np.abs(market.constrained_schedule[:, units] - market.schedule[:, units]))
            return np.asarray(np.stack([np.nan_to_num(moved), ~np.isnan(moved)], axis=1) @ on_river[units])

        error, days = horizons.combined(horizons.hourly(missed)) / np.diff(horizons.edges), horizons.days[:, None]
        moved, stated = horizons.combined(horizons.hourly(constrained)).swapaxes(0, 1)
        self._latest = {
            "forecast_error": np.repeat(error[:, None], len(horizons.names), axis=1),
            "minimum_flow": horizons.combined(allocation.actual, np.minimum),
            "river_constrained": np.where(stated > 0, moved / days, np.nan),
            "low_energy": allocation.energy / days,
        }
        for name, values in self._latest.items():
            self._history[name].add(horizons.numbers, values)
        self._recent.add(horizons.numbers, allocation.waer)

    def explain(self, limits: WaerLimits, triggered: Bools, report: ResultRecorder) -> dict[tuple[int, int], list[str]]:
        """Report the factors of each plant that triggered, and give the marked ones in words, by horizon and plant."""

        def apart(observed: Actuals, plants: Plants) -> Floats:
            return plants.hourly(plants.total(observed.market.outage == SEGREGATED))

        horizons, marked, rows = limits.allocation.horizons, {}, []
        segregated = horizons.combined(horizons.hourly(apart))
        for place, plant in np.argwhere(triggered):
            factors = [
                *(
                    self._unusual(measure, horizons.numbers[place], place, plant, report.currency)
                    for measure in _MEASURES
                ),
                self._trend(limits, horizons.numbers[place], place, plant),
                *self._company(limits, place, plant),
            ]
            if hours := segregated[place, plant]:
                message = f"Its units spent {hours:.0f} hours in segregated mode, which count as outages."
                factors.append(_Factor("segregated_mode", hours, np.nan, True, message))
            marked[place, plant] = [self._worded(_WORDS[factor.name]) for factor in factors if factor.marked]
            whose = horizons.dates[place], horizons.names[plant], horizons.participant[plant]
            rows += [(*whose, *factor) for factor in factors]
        columns = ["date", "plant", "participant", "factor", "value", "usual", "marked", "explanation"]
        report.add("water_factors", pd.DataFrame(rows, columns=columns))

        tested, low = limits.tested.sum(axis=1), limits.low.sum(axis=1)
        days = {
            "date": horizons.dates,
            "weekday": [f"{day:%A}" for day in horizons.first_days],
            "plants_tested": tested,
            "plants_low": low,
            "plants_triggered": triggered.sum(axis=1),
            "owners_low": [len(set(horizons.participant[row])) for row in limits.low],
            "share_low": 100 * ratio(low, tested),
        }
        report.add("water_days", days)
        return marked

    def _worded(self, text: str) -> str:
        horizon = self._horizon
        together = f"in the same {horizon.name}" if horizon.extended else "on the same day"
        text = text.replace("<together>", together).replace("<a day>", " a day" * horizon.extended)
        return text.replace("<horizon>", horizon.name)

    def _unusual(self, measure: _Measure, number: int, place: int, plant: int, currency: Currency) -> _Factor:
        value, past = self._latest[measure.name][place, plant], self._history[measure.name].before(number)[plant]
        past = past[~np.isnan(past)]
        if np.isnan(value) or not len(past):
            return _Factor(measure.name, value, np.nan, False, self._worded(measure.lacking))
        tail, usual = self._rules.number("elg.unusual_percent"), float(np.median(past))
        bounds = np.percentile(past, [tail, 100 - tail])
        unusual = exceeds(value, bounds[1]) if measure.high else exceeds(bounds[0], value)
        message = format_reason(self._worded(measure.wording), {"value": value, "usual": usual}, currency)
        return _Factor(measure.name, value, usual, bool(unusual), message)

    def _trend(self, limits: WaerLimits, number: int, place: int, plant: int) -> _Factor:
        recent, usual = float(known_mean(self._recent.before(number)[plant])), limits.average[place, plant]
        lately = counted(self._trend_window, self._horizon.name).removeprefix("1 ")
        if np.isnan(recent):
            return _Factor("trend", recent, usual, False, f"There is no ratio in the {lately} before.")
        falling = bool(exceeds(usual * self._rules.number("elg.trend_share"), recent))
        message = f"The {lately} before averaged {recent:.1f}%, against a usual {usual:.1f}%."
        return _Factor("trend", recent, usual, falling, message)

    def _company(self, limits: WaerLimits, place: int, plant: int) -> list[_Factor]:
        """Who else was low. Where one owner holds every plant, its other plants are all there is to go by."""
        plants, tested, low = limits.allocation.horizons.plants[0], limits.tested[place], limits.low[place]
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
        if (river := tested & _on_river(plants)[plants.lead_unit, plant]).any():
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
    """Say at the head of the run when low ratios come in a crowd."""
    days, horizon = result["water_days"], rules.horizon
    crowded = days[
        (days["plants_triggered"] > 1) & reaches(days["share_low"].to_numpy(), rules.number("elg.common_cause_percent"))
    ]
    if len(crowded):
        named = [horizon.in_words(date.fromisoformat(day)) for day in crowded["date"]]
        listed = (
            " and ".join(named)
            if len(named) < 3
            else ", ".join(named[:4]) + (f" and {len(named) - 4} other {horizon.name}s" if len(named) > 4 else "")
        )
        report.note(
            f"{crowded['plants_triggered'].sum():.0f} of the {days['plants_triggered'].sum():.0f} "
            f"plant-{horizon.name}s that triggered the water conduct test fall {'in' if horizon.extended else 'on'} "
            f"{listed}, when many plants were low together. "
            "That points to a common cause, such as prices that nobody foresaw."
        )
