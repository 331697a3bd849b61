"""The figures of a market report, read once for both of its forms and both of its formats."""

import math
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from engine.analysis.tables import ANALYSIS_TABLES
from engine.errors import Refusal
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.settings import Settings
from engine.market.spans import Span
from engine.market.tables import STAGES, SYSTEM
from engine.market.time_axis import HOUR, local_times
from engine.progress import Progress, subrange
from engine.results.tables import RESULTS, Result
from engine.screens import structure
from storage.db.case import Case
from storage.exports.market_report import periods
from storage.exports.market_report.periods import Period
from storage.exports.provenance import Provenance
from storage.services import causes, competitive_benchmark, price_formation
from storage.services.causes import Explained
from storage.services.cleared import Cleared
from storage.services.competitive_benchmark import Benchmark
from storage.services.overview import periods as overview_periods

NOTABLE_DAYS, DAYS_EXPLAINED = 5, 3
_COSTS = ("costs", "reference_levels", "proxy_costs")


@dataclass(frozen=True)
class Figures:
    """Of one period. A table is empty where the market could not be cleared."""

    period: Period
    length: int
    """In hours."""
    hours: pd.DataFrame
    """The result table, with each hour's `day` and `hour` on the market's clock, and the price `paid`."""
    locations: "pd.Series[float]"
    """The mean published price at each."""
    output: pd.DataFrame
    """MWh by day and fuel."""
    setters: pd.DataFrame
    structure: pd.DataFrame
    participants: pd.DataFrame
    constraints: pd.DataFrame
    benchmark: Benchmark | None = None

    @property
    def prices(self) -> "pd.Series[float]":
        return self.hours["paid"].dropna()

    @cached_property
    def costed(self) -> pd.DataFrame:
        """The hours that have a price and a demand, with their `cost`."""
        return self.hours.assign(cost=self.hours["paid"] * self.hours["demand_mw"]).dropna(subset="cost")

    @property
    def cost(self) -> float:
        return float(self.costed["cost"].sum(min_count=1))

    @property
    def energy(self) -> float:
        return float(self.costed["demand_mw"].sum(min_count=1))

    @property
    def cleared_hours(self) -> int:
        return int(self.hours["price"].count())

    @cached_property
    def days(self) -> pd.DataFrame:
        each = self.hours.groupby("day")
        figures = {"price": each["paid"].mean(), "highest": each["paid"].max(), "peak_mw": each["demand_mw"].max()}
        return pd.DataFrame(figures).assign(cost=self.costed.groupby("day")["cost"].sum())

    @property
    def dearest_days(self) -> pd.DataFrame:
        return self.days.dropna(subset="price").sort_values("price", ascending=False, kind="stable").head(NOTABLE_DAYS)

    @property
    def model_error(self) -> float:
        """The mean distance of simulated hourly prices from published ones, as a percentage of those."""
        both = self.hours.dropna(subset=["price", "published_price"])
        error, level = (both["price"] - both["published_price"]).abs().mean(), both["published_price"].abs().mean()
        return float(100 * error / level) if level > 0 else math.nan

    def set_by(self, by: str) -> "pd.Series[float]":
        """Each participant's or fuel's share of the whole market's price setting, the largest first."""
        rows = self.setters[(self.setters["location"] == SYSTEM) & (self.setters["by"] == by)]
        return rows.set_index("name")["share"].sort_values(ascending=False, kind="stable")


@dataclass(frozen=True)
class Review:
    settings: Settings
    stage: str
    provenance: Provenance
    """Its run is the stored one that cleared the market, if any did."""
    calibrated: bool
    published: bool
    """Whether the prices paid are the published ones. The two sorts are never mixed."""
    now: Figures
    before: Figures | None
    causes: Explained | None
    day_causes: dict[date, Explained]
    zonal: bool
    has_network: bool
    on_network: bool
    """Whether the market was cleared on it."""
    zones: frozenset[str]
    ownerless: bool
    """Most units go by their own name, as they do when no list of owners was imported."""
    uncleared: str
    """Why no hour could be cleared, if none could."""

    @property
    def both(self) -> list[Figures]:
        """In order of time."""
        return [self.before, self.now] if self.before else [self.now]


def _priced_stage(inputs: Inputs) -> str:
    """That which a run would clear, unless only another has published prices to go with the offers."""
    priced, offered = map(inputs.source.stages, ("prices", "offers"))
    stages = [overview_periods.stage(inputs), *(each for each in STAGES if not offered or offered & {"", each})]
    return next((each for each in stages if priced & {"", each}), stages[0])


def review(case: Case, first: date | None, last: date | None, progress: Progress, stage: str | None = None) -> Review:
    """Of the latest inputs. No run is stored."""
    inputs = case.inputs()
    if not (days := inputs.usual_period):
        raise Refusal("The case has no prices, demand or offers to report on. Import some.")
    period, zone = periods.chosen(days, first, last, inputs.empty_ranges), inputs.settings.timezone
    if stage and stage not in STAGES:
        raise Refusal(f"There is no stage {stage!r}. Choose {', '.join(STAGES)}.")
    stage = stage or _priced_stage(inputs)
    wanted = [period, *[period.before] * (days[0] < period.first)]
    try:
        reach = max(wanted[-1].first, days[0]), min(period.last, days[1])
        cleared, uncleared = Cleared.covering(case, *reach, subrange(progress, 0, 0.3), stage), ""
    except Refusal as refusal:
        cleared, uncleared = None, str(refusal)

    now, *earlier = (
        _figures(case, inputs, cleared, stage, each, subrange(progress, 0.3 + 0.15 * place, 0.45 + 0.15 * place))
        for place, each in enumerate(wanted)
    )
    published = 2 * now.hours["published_price"].count() >= max(now.cleared_hours, 1)
    now, *earlier = (
        replace(each, hours=each.hours.assign(paid=each.hours["published_price" if published else "price"]))
        for each in (now, *earlier)
    )
    if now.prices.empty:
        raise Refusal(f"The case has no price for {period.name}, and none can be simulated. {uncleared}".strip())
    before = next((each for each in earlier if len(each.prices) or each.cleared_hours), None)

    def explained(span: Span, against: Span | None, start: float, end: float) -> Explained | None:
        """None where the case has nothing to compare with."""
        try:
            step = subrange(progress, start, end)
            return causes.of_run(cleared, span, against, "", step) if cleared else None
        except Refusal:
            return None

    change = explained(period.span(zone), before.period.span(zone), 0.6, 0.85) if before else None
    dearest = {
        day: explained(Period(day, day).span(zone), None, 0.85 + 0.05 * place, 0.9 + 0.05 * place)
        for place, day in enumerate(now.dearest_days.index[:DAYS_EXPLAINED])
    }
    resources = inputs.table("resources")
    return Review(
        inputs.settings,
        stage,
        Provenance.of(case, cleared.run if cleared else None),
        bool(cleared and cleared.request.calibrate),
        bool(published),
        now,
        before,
        change,
        {day: found for day, found in dearest.items() if found},
        inputs.network.zonal,
        inputs.network.has_locations,
        bool(cleared and cleared.blocks("flows", *period.span(zone))),
        frozenset({*inputs.zones_since["zone"], *resources["zone"]}),
        bool((resources["participant"] == resources["resource"])[resources["parent"] == ""].sum() > len(resources) / 2),
        uncleared,
    )


def _figures(
    case: Case, inputs: Inputs, cleared: Cleared | None, stage: str, period: Period, progress: Progress
) -> Figures:
    zone = inputs.settings.timezone
    start, end = span = period.span(zone)

    def table(name: str) -> pd.DataFrame:
        return cleared.table(name, start, end) if cleared else RESULTS[name].frame()

    hours = table("hours") if cleared else _published_hours(inputs, stage, period)
    clock = local_times(hours["time"], zone)
    result = Result({name: table(name) for name in ("structure", "structure_by_participant")})
    structure.summarise(result)
    found = Figures(
        period,
        (end - start) // HOUR,
        hours.assign(day=clock.date, hour=clock.hour),
        _by_location(case, stage, span),
        pd.DataFrame(),
        ANALYSIS_TABLES["price_setter_shares"].frame(),
        result["structure"],
        result["structure_summary"],
        table("constraints"),
    )
    if not (cleared and found.cleared_hours):
        return found
    output = price_formation.output_by_fuel(cleared, start, end)
    found = replace(
        found,
        output=output.assign(day=local_times(output["time"], zone).date).pivot_table("mw", "day", "fuel", "sum", 0.0),
        setters=price_formation.setter_shares(cleared, start, end, subrange(progress, 0, 0.4)),
    )
    if not any(map(case.snapshot().holds, _COSTS)):
        return found
    benchmark = competitive_benchmark.benchmark(cleared, start, end, subrange(progress, 0.4, 1), suppliers=False)
    return replace(found, benchmark=benchmark if benchmark.has_costs else None)


def _published_hours(inputs: Inputs, stage: str, period: Period) -> pd.DataFrame:
    """For a case that has prices, and lacks the offers or the demand with which to clear them."""
    pieces = [RESULTS["hours"].frame()]
    for days in inputs.windows(period.first, period.last):
        market = Market.of(inputs, *days, stage)
        price, demand = (
            market.clock.join_periods(each).mean(axis=1) for each in (market.published_for_load, market.demand)
        )
        pieces.append(
            RESULTS["hours"].frame({"time": market.clock.hourly.times, "demand_mw": demand, "published_price": price})
        )
    return pd.concat(pieces, ignore_index=True)


def _by_location(case: Case, stage: str, span: Span) -> "pd.Series[float]":
    rows = case.snapshot().rows("prices", *span).dropna(subset=["time", "price"])
    rows = rows[(rows["product"] == "energy") & (rows["kind"] == "market") & ~rows["location"].isin(["", SYSTEM])]
    rows = rows[rows["stage"] == (stage if (rows["stage"] == stage).any() else "")]
    sums = (
        rows.assign(paid=rows["price"] * rows["minutes"]).groupby("location", observed=True)[["paid", "minutes"]].sum()
    )
    return pd.Series(np.asarray(sums["paid"] / sums["minutes"]), sums.index.astype("str"))
