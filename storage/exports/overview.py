"""A run in figures that name nobody, with which the internal and the anonymous report both begin."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from engine.market.clock import local_times
from engine.market.settings import Settings
from engine.results import UNTESTABLE
from engine.screens.episodes import relied_on
from engine.wording import number
from storage.case import Case
from storage.exports.document import Block, Charts, Table, Text
from storage.exports.figures import Wording, currency_sign
from storage.exports.plots import Plot, Series
from storage.presentation import INVENTED, PRESUMPTION, title_of_test, words
from storage.runs import Run

CONFIDENTIAL = "Internal and confidential: it holds every participant's data"
CAUTIONS = "Before relying on these results"
ALL_TESTED = "No test that was applied lacked its data."
_FIGURES = {
    "reliable_findings": ("Reliable findings", "count"),
    "admitted_findings": ("Unreliable findings that the analyst admitted", "count"),
    "episodes": ("Episodes", "count"),
    "cost_to_load": ("Their cost to load, before contracts and rebates", "money"),
    "uncosted_findings": ("Findings whose cost to load is not known", "count"),
    "unreliable_findings": ("Findings that the simulation cannot support, which are in no total", "count"),
    "hours": ("Hours cleared", "count"),
    "short_hours": ("Hours short of supply", "count"),
    "replication_median_error": ("Replication error per MWh, median", "price"),
    "replication_largest_error": ("Replication error per MWh, largest", "price"),
}
_OF_FINDINGS = 6
_MOST_HOURS_PLOTTED = 48
_STEPS = {
    "all": "In the period",
    "screen": "Price screen",
    "binding": "A limit binds",
    **{step: words(step) for step in ("out_of_merit", "capped", "recommitment", "mitigation")},
}
"""Those of a funnel that are not tests."""


def headline(case: Case, run: Run) -> list[tuple[str, float, str]]:
    """Each figure's label, value and kind."""
    summary, keys = figures_of(case, run), list(_FIGURES)[0 if run.rulebook else _OF_FINDINGS :]
    return [(_FIGURES[key][0], summary[key], _FIGURES[key][1]) for key in keys if key in summary]


def figures_of(case: Case, run: Run) -> dict[str, Any]:
    """Its summary, with no cost to load where that is not known of any finding."""
    summary, findings = dict(case.summary(run)), case.result(run, "findings")
    costs = findings.loc[relied_on(findings), "cost_to_load"]
    if costs.isna().any():
        summary["uncosted_findings"] = int(costs.isna().sum())
        if costs.isna().all():
            summary.pop("cost_to_load", None)
    return summary


def subject(run: Run) -> str:
    what = f"Screening under {run.name}" if run.rulebook else words(run.name)
    return f"{what}, {run.first} to {run.last}"


def prices(case: Case, run: Run, wording: Wording, by_day: bool = False) -> Plot | None:
    hours = case.result(run, "hours")
    rows, title, across = hours.set_index(hours["time"].map(wording.clock)), "Market price", "Hour beginning"
    if by_day or len(hours) > _MOST_HOURS_PLOTTED:
        days = local_times(hours["time"], wording.settings.timezone).strftime("%Y-%m-%d")
        rows, title, across = hours.groupby(days.to_numpy()).max(), "Highest hourly price of each day", "Day"
    named = {"published_price": ("Published", "published"), "price": ("Simulated, as offered", "offered")}
    series = [Series(*named[name], rows[name].tolist()) for name in named if rows[name].notna().any()]
    unit, labels = f"{currency_sign(wording.settings)}/MWh", list(rows.index)
    return Plot(title, "steps" if len(labels) > 1 else "bars", across, unit, labels, series) if series else None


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


def opening(figures: Sequence[tuple[str, Any, str]], plot: Plot | None, wording: Wording) -> Iterator[Block]:
    yield Text(PRESUMPTION)
    yield Table(
        (), [(label, number(value) if kind == "count" else wording.money(value)) for label, value, kind in figures], [1]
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
