"""What the office's workbook says of the market and of the docket. Only the operator's log needs a rulebook."""

import math
from dataclasses import dataclass, field

import pandas as pd

from engine.analysis import benchmark as benchmark_tables
from engine.analysis.tables import ANALYSIS_TABLES
from engine.errors import Refusal
from engine.market.tables import SYSTEM
from engine.market.time_axis import HOUR, local_times
from engine.progress import Progress, subrange
from engine.results.tables import RESULTS, ResultTable
from storage.db.case import Case
from storage.db.runs import Run
from storage.exports.plots import Plot, ranking
from storage.exports.xlsx.contents import Listing, worded
from storage.services import causes, competitive_benchmark, docket, price_formation
from storage.services.cleared import Cleared
from storage.services.operator_comparison import LOG, OperatorComparison

DEAREST_HOURS, QUICK_DAYS = 5, 31
"""Whatever goes through every interval again is done for a run of more days than that only with the workings."""
_MISSED = "The model misses most of this move, so these are the causes of its own price and not of the published one."
_LONG = (
    f"The run is longer than {QUICK_DAYS} days, so its price setters, its benchmark and its suppliers' market power, "
    "which take a while, go with the workings."
)


@dataclass
class MarketSheets:
    run: Run
    listings: list[Listing] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    """For the summary, as are the `sentences`."""
    sentences: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What is left out, and why."""

    def add(self, title: str, table: ResultTable, rows: pd.DataFrame) -> None:
        self.listings.append(Listing(title, table.row, worded(rows, self.run), table.columns))


def of(case: Case, run: Run, workings: bool, progress: Progress) -> MarketSheets:
    found = MarketSheets(run)
    if run.strategies:
        return found
    cleared, table = Cleared.of(case, run), RESULTS["structure_summary"]
    hours, participants = cleared.table("hours").dropna(subset="price"), cleared.table(table.name)
    if len(episodes := docket.docket(case)):
        found.add("Docket", ANALYSIS_TABLES["docket"], episodes)
        found.sentences.append(f"The docket of all runs has {docket.in_words(episodes)}")
    if run.rulebook and case.snapshot().holds(LOG):
        _against_the_operator(found, case, workings, subrange(progress, 0, 0.2))
    found.add("Participants", table, participants)
    found.plots += ranking("Share of the MW offered", "%", participants.set_index("participant")["share"])
    if len(hours):
        _dearest_hours(found, cleared, hours, subrange(progress, 0.2, 0.4))
        if workings or (run.last - run.first).days < QUICK_DAYS:
            _price_setters(found, cleared, subrange(progress, 0.4, 0.6))
            _benchmark(found, cleared, subrange(progress, 0.6, 1))
        else:
            found.notes.append(_LONG)
    return found


def _against_the_operator(found: MarketSheets, case: Case, workings: bool, progress: Progress) -> None:
    """To find the test at which the two part, each such day is screened again."""
    compared = OperatorComparison.of(case, found.run)
    found.add("Against the operator", ANALYSIS_TABLES["operator_agreement"], compared.by_resource)
    if workings:
        compared = compared.explained(case, progress)
        found.add("Against the operator, by hour", ANALYSIS_TABLES["operator_comparison"], compared.rows)
    found.sentences.append(compared.in_words())


def _dearest_hours(found: MarketSheets, cleared: Cleared, hours: pd.DataFrame, progress: Progress) -> None:
    """Each day's dearest hour, since the hours of one spike have much the same causes."""
    price = hours["published_price"].fillna(hours["price"]).sort_values(ascending=False, kind="stable")
    times = hours["time"][price.index]
    times, rows = times[~local_times(times, cleared.timezone).normalize().duplicated()].head(DEAREST_HOURS), []
    for number, time in enumerate(map(int, times)):
        step = subrange(progress, number / len(times), (number + 1) / len(times))
        try:
            why = causes.of_run(cleared, (time, time + HOUR), progress=step)
        except Refusal as refusal:
            found.notes += [f"The causes of the dearest hours are not all known. {refusal}"] * (not found.notes)
            continue
        setters = price_formation.setter_shares(cleared, time, time + HOUR)
        setters = setters[(setters["location"] == SYSTEM) & (setters["by"] == "participant")]
        rows.append(
            {"time": time, "price": why.price, "ordinary_time": why.against[0], "ordinary_price": why.against_price}
            | {"prices_are": "Published" if why.published else "Simulated"}
            | {cause: why.bars.get(title, math.nan) for cause, title in causes.TITLES.items()}
            | {
                "set_most_by": "" if why.is_mostly_unexplained else "".join(setters["name"].head(1)),
                "caveats": " ".join([_MISSED] * why.is_mostly_unexplained + why.notes),
            }
        )
        if number == 0:
            found.sentences.insert(0, f"The dearest hour. {why.sentence}")
    kinds = dict.fromkeys(("price", "ordinary_price", *causes.TITLES), "price") | {
        "time": "time",
        "ordinary_time": "time",
    }
    about = "The dearest hour of one of the dearest days, and what each cause added to the price of an ordinary one"
    found.listings.append(Listing("Dearest hours", about, pd.DataFrame(rows), kinds, headings=causes.TITLES))


def _price_setters(found: MarketSheets, cleared: Cleared, progress: Progress) -> None:
    rows = price_formation.setter_shares(cleared, progress=progress)
    found.add("Price setters", ANALYSIS_TABLES["price_setter_shares"], rows)
    for by, own in rows[rows["location"] == SYSTEM].groupby("by", sort=False):
        found.plots += ranking(f"Who set the simulated price, by {by}", "% of the time", own.set_index("name")["share"])


def _benchmark(found: MarketSheets, cleared: Cleared, progress: Progress) -> None:
    benchmark = competitive_benchmark.benchmark(cleared, progress=progress)
    if benchmark.has_costs:
        found.add("Benchmark", benchmark_tables.HOURS, benchmark.hours)
    found.add("Market power", benchmark_tables.SUPPLIER_SUMMARY, benchmark.supplier_summary)
    found.sentences.append(" ".join([benchmark.sentence(), *benchmark.caveats()]))
    found.sentences.append(
        " ".join(["Market power.", benchmark.on_incentive, *competitive_benchmark.on_proxies(cleared)])
    )
