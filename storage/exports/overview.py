"""A run in figures that name nobody, with which the internal and the anonymous report both begin."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pandas as pd

from engine.formatting import number
from engine.market.settings import Settings
from engine.market.time_axis import DAY, HOUR, local_times
from engine.results.tables import UNTESTABLE
from engine.screens.episodes import is_counted
from storage.db.case import Case
from storage.db.consultation.record import SET_APART, in_open_total
from storage.db.runs import Run
from storage.exports.document import Block, Charts, Table, Text
from storage.exports.figures import Wording
from storage.exports.plots import Plot, Series, with_missing_supply
from storage.services.headlines import Headline
from storage.text.labels import INVENTED, PRESUMPTION, title_of_test, words

CONFIDENTIAL = "Internal and confidential: it holds every participant's data"
CAUTIONS = "Before relying on these results"
ALL_TESTED = "No test that was applied lacked its data."
OPEN, APART = "Episodes, the costliest first", "Explained or dismissed episodes, outside the total"
_FIGURES = {
    "reliable_findings": ("Reliable findings, of any status", "count"),
    "admitted_findings": ("Unreliable findings that the analyst admitted", "count"),
    "episodes": ("Episodes in the open total", "count"),
    "cost_to_load": ("Their cost to load, before contracts and rebates", "money"),
    **{
        f"{status}_{key}": (label, kind)
        for status in SET_APART
        for key, label, kind in (
            ("episodes", f"{words(status)} episodes, outside that total", "count"),
            ("cost_to_load", f"Cost to load of the {status} episodes", "money"),
        )
    },
    "uncosted_findings": ("Findings whose cost to load is not known", "count"),
    "unreliable_findings": ("Findings that are not reliable, which are in no total", "count"),
    "hours": ("Hours cleared", "count"),
    "short_hours": ("Hours short of supply", "count"),
    "replication_median_error": ("Replication error per MWh, median", "price"),
    "replication_largest_error": ("Replication error per MWh, largest", "price"),
}
_MAX_HOURS_PLOTTED = 48
_STEPS = {
    "all": "In the period",
    "screen": "Price screen",
    "binding": "A limit binds",
    **{step: words(step) for step in ("out_of_merit", "capped", "recommitment", "mitigation")},
}
"""Those of a funnel that are not tests."""


def figures(case: Case, run: Run) -> dict[str, tuple[str, Any, str]]:
    """By key of the summary, each figure's label, value and kind."""
    summary = figures_of(case, run)
    return {key: (label, summary[key], kind) for key, (label, kind) in _FIGURES.items() if key in summary}


def figures_of(case: Case, run: Run) -> dict[str, Any]:
    """Its summary, less any status that nothing has. Where no finding has a cost to load, or there is none because too
    little was tested, the total is left out: it is unknown, not nothing."""
    summary, findings = dict(case.summary(run)), case.result(run, "findings")
    unused = tuple(status for status in SET_APART if not summary.get(f"{status}_episodes"))
    summary = {key: value for key, value in summary.items() if not key.startswith(unused)}
    costs = findings.loc[in_open_total(findings), "cost_to_load"]
    if costs.isna().any():
        summary["uncosted_findings"] = int(costs.isna().sum())
        if costs.isna().all():
            summary.pop("cost_to_load", None)
    if run.rulebook and not (is_counted(findings).any() or Headline.of(case, run).is_thorough):
        summary.pop("cost_to_load", None)
    return summary


def standings(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Findings or episodes: those in the open total, those explained or dismissed, and those not relied on."""
    counts, still_open = is_counted(rows), in_open_total(rows)
    return rows[still_open], rows[counts & ~still_open], rows[~counts]


def subject(run: Run) -> str:
    what = f"Market power screening under {run.name}" if run.rulebook else "The market cleared as offered"
    if run.strategies:
        what = f"Offer replay of {' against '.join(strategy.name for strategy in run.strategies)}"
    return f"{what}, {run.first} to {run.last}"


def titled(run: Run) -> str:
    """For the office alone, since the analyst's name for a run may be anyone's."""
    return f"{run.title}: {subject(run)}" if run.title else subject(run)


def prices(case: Case, run: Run, wording: Wording, by_day: bool = False) -> Plot | None:
    hours = case.result(run, "hours")
    rows, title, across = hours.set_index(hours["time"].map(wording.clock)), "Market price", "Hour beginning"
    if by_day or hours["time"].max() - hours["time"].min() >= _MAX_HOURS_PLOTTED * HOUR:
        days = local_times(hours["time"], wording.settings.timezone).strftime("%Y-%m-%d")
        rows, title, across = hours.groupby(days.to_numpy()).max(), "Highest hourly price of each day", "Day"
        # A run passes over long spells with no row. Each shows as a break, so that no line joins its two sides.
        dates = pd.to_datetime(rows.index).to_series(index=rows.index)
        breaks = (dates[:-1][(dates.diff() > DAY).to_numpy()[1:]] + DAY).dt.strftime("%Y-%m-%d")
        rows = rows.reindex(sorted([*rows.index, *breaks]))
    named = {"published_price": ("Published", "published"), "price": ("Simulated, as offered", "offered")}
    series = [Series(*named[name], rows[name].tolist()) for name in named if rows[name].notna().any()]
    if len(case.result(run, "zone_hours", 0, hours["time"].min() + HOUR)):
        title += ", over all zones"
    across = with_missing_supply(across, hours["missing_supply_mw"]) if run.calibrate else across
    unit, labels = wording.per_mwh, list(rows.index)
    return Plot(title, "steps" if len(labels) > 1 else "bars", across, unit, labels, series) if series else None


def zones(case: Case, run: Run) -> pd.DataFrame:
    """By zone: its mean prices, how far they are apart hour by hour, and its spikes."""
    hours, spikes = case.result(run, "zone_hours"), case.result(run, "spikes")
    rows = (
        hours.assign(error=hours["replication_error"].abs())
        .groupby("zone")
        .agg(
            published_price=("published_price", "mean"),
            price=("price", "mean"),
            median_error=("error", "median"),
            missing_supply_mw=("missing_supply_mw", "mean"),
        )
    )
    counts = {"spikes": spikes, "missed": spikes[~spikes["reproduced"]]}
    return rows.assign(
        **{name: own["location"].value_counts().reindex(rows.index, fill_value=0) for name, own in counts.items()}
    )


def funnel(case: Case, run: Run) -> pd.DataFrame:
    rows = case.result(run, "funnel")
    steps = [_STEPS.get(step, f"{words(step)} test") for step in rows["step"]]
    return rows.assign(step=steps)[["track", "step", "count", "unit"]]


def untested(case: Case, run: Run) -> pd.DataFrame:
    counts = case.result(run, "counts")
    rows = counts.loc[counts["outcome"] == UNTESTABLE, ["test", "reason", "count"]]
    return rows.assign(test=[title_of_test(test, run.rulebook) for test in rows["test"]])


def title(name: str, about: str, settings: Settings) -> Iterator[Block]:
    yield Text(name, "title")
    yield Text(f"{about}. Times are on the market's clock ({settings.timezone}).", "quiet")
    if settings.synthetic:
        yield Text(INVENTED, "notice")


def cautions(notes: Sequence[str]) -> Iterator[Block]:
    if notes:
        yield Text(CAUTIONS, "heading")
        yield from map(Text, notes)


def opening(
    said: Sequence[str], rows: Iterable[tuple[str, Any, str]], plot: Plot | None, wording: Wording
) -> Iterator[Block]:
    """`said` is the headline."""
    yield Text(said[0], "notice")
    yield from map(Text, (*said[1:], PRESUMPTION))
    yield Table(
        (), [(label, number(value) if kind == "count" else wording.money(value)) for label, value, kind in rows], [1]
    )
    if plot:
        yield Charts([plot])


def screening(case: Case, run: Run) -> Iterator[Block]:
    yield Text("How the screening went", "heading")
    alike: dict[tuple[str, ...], list[list[str]]] = {}
    for track, steps in funnel(case, run).groupby("track", sort=False):
        cells = [f"{track}: {steps['unit'].iloc[0]}", *map(number, steps["count"])]
        alike.setdefault(("Left after each step", *steps["step"]), []).append(cells)
    yield from (Table(headings, tracks, range(1, len(headings))) for headings, tracks in alike.items())
    rows = [(test, reason, number(count)) for test, reason, count in untested(case, run).to_numpy()]
    yield (Table(("Could not be tested", "Why", "Times"), rows, [2]) if rows else Text(ALL_TESTED))
