"""The competitive benchmark of any run over any period. It needs no rulebook, and is worked out on request."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from engine.analysis import benchmark as figures
from engine.currency import Currency
from engine.dispatch.actuals import Actuals
from engine.formatting import counted
from engine.market import spans
from engine.market.market import Market
from engine.market.tables import REAL_TIME, SYSTEM
from engine.market.time_axis import HOUR
from engine.progress import Progress, no_progress
from engine.run import as_cleared, days_per_window
from storage.db.case import Case
from storage.db.runs import Run
from storage.services.cleared import Cleared

TABLES = tuple(table.name for table in figures.BENCHMARK_TABLES)
GAP_BY_PROXY = "Where a unit has no cost, its output gap rests on a proxy cost by technology."
_WORTH_SAYING = 10.0
"""In percent: a model's error, or the part of a mark-up that tight hours make."""


@dataclass(frozen=True)
class Benchmark:
    hours: pd.DataFrame
    """The table `benchmark`."""
    suppliers: pd.DataFrame
    """The table `market_power`."""
    currency: Currency
    has_hedges: bool
    """The case holds some contract or position."""

    @cached_property
    def summary(self) -> pd.DataFrame:
        return figures.summary(self.hours)

    @cached_property
    def supplier_summary(self) -> pd.DataFrame:
        return figures.supplier_summary(self.suppliers)

    @property
    def has_costs(self) -> bool:
        return bool(self.hours["cost_price_low"].notna().any())

    @property
    def uses_proxies(self) -> bool:
        return bool((self.hours["proxy_share"] > 0).any())

    def between(self, start: float, end: float) -> "Benchmark":
        hours, suppliers = (
            rows[(rows["time"] + HOUR > start) & (rows["time"] < end)] for rows in (self.hours, self.suppliers)
        )
        return Benchmark(hours, suppliers, self.currency, self.has_hedges)

    def sentence(self, location: str = SYSTEM) -> str:
        """The answer. It names no participant."""
        own = self.summary[self.summary["location"] == location]
        if own.empty:
            return "No hour of this period could be cleared, so there is no price to compare with cost."
        row, where = own.iloc[0], "" if location == SYSTEM else f" in {location}"
        if np.isnan(row["cost_price_low"]):
            return "No unit has a cost or a proxy cost, so the price at cost is not known."
        price, published = map(self.currency.amount, (row["price"], row["published_price"]))
        gap = span_in_words(row["output_gap_low_mw"], row["output_gap_high_mw"], "{:,.0f}".format)
        gap = gap and f" The output gap averaged {gap} MW."
        if row["model_error"] > figures.UNREPRODUCED:
            return (
                f"The mark-up{where} is not known, because the model does not reproduce this period: its price "
                f"averaged {price}, and the published one {published}.{gap}"
            )
        at_cost = span_in_words(row["cost_price_low"], row["cost_price_high"], self.currency.amount)
        markup = span_in_words(row["markup_low"], row["markup_high"], "{:.0f}%".format)
        return (
            f"Load{where} paid a simulated {price} on average. With offers at "
            f"{'proxy costs' if self.uses_proxies else 'cost'} it would have paid {at_cost}"
            + (f", a mark-up of {markup}." if markup else ".")
            + gap
        )

    def caveats(self, location: str = SYSTEM) -> list[str]:
        """What that answer rests on and leaves out. Whoever shows the sentence shows these."""
        own, hours = self.summary[self.summary["location"] == location], self.hours
        if own.empty or not self.has_costs:
            return []
        row, said = own.iloc[0], []
        if row["proxy_share"] > 0:
            said.append(
                f"Proxy costs stand in for {_share(row['proxy_share'])} of offered supply. They are estimates by "
                "technology, and leave out start-up and carbon costs."
            )
        left = {"is hydro or storage": row["stored_share"], "has no cost or proxy": row["uncosted_share"]}
        if parts := [f"{_share(share)} {what}" for what, share in left.items() if share > 1e-6]:
            said.append(f"Of the supply, {' and '.join(parts)}: those offers stay, so any mark-up in them is missed.")
        if row["tight_share"] > _WORTH_SAYING and not np.isnan(row["markup_low"]):
            said.append(
                f"{row['tight_share']:.0f}% of the mark-up arose with under {figures.TIGHT:.0f}% of demand to spare, "
                "when scarcity could explain it."
            )
        if _WORTH_SAYING < row["model_error"] <= figures.UNREPRODUCED:
            said.append(f"The simulated price is {row['model_error']:.0f}% from the published one.")
        elif row["model_error"] > figures.UNREPRODUCED:
            said.append("Each hour's mark-up is the model's alone. The output gap rests on the published price.")
        elif np.isnan(row["published_price"]):
            said.append("No published price checks the simulation.")
        if short := int(hours["false_shortage"][hours["location"] == location].sum()):
            said.append(
                f"Left out: {counted(short, 'hour')} with a simulated shortage that no published price confirms."
            )
        return said

    @property
    def on_incentive(self) -> str:
        if self.has_hedges:
            return "Incentive is net of the contracts and positions in the case, and of no others."
        return "The case has no contracts or positions, so incentive is the most that it could be."


def span_in_words(low: float, high: float, written: Callable[[float], str]) -> str:
    """
    >>> [span_in_words(*ends, "{:.0f}%".format) for ends in ((4, 12), (4, 4.1), (np.nan, np.nan))]
    ['4% to 12%', '4%', '']
    """
    return "" if np.isnan(low) else " to ".join(dict.fromkeys(map(written, (low, high))))


def _share(percent: float) -> str:
    return f"{percent:.0f}%" if percent >= 1 else "under 1%"


def days_again(cleared: Cleared, start: float, end: float, progress: Progress = no_progress) -> Iterator[Actuals]:
    """Those that a period touches, a few at a time, as the run cleared them. Nothing is cleared until it is read."""
    inputs, request = cleared.inputs, cleared.request
    start, end = max(start, cleared.span[0]), min(end, cleared.span[1])
    if not cleared.run:
        request = replace(request, commit=False)
    longest = 1 if request.commits(inputs.settings) else days_per_window(inputs, None)
    windows = inputs.windows(*spans.days_of((start, end), cleared.timezone), longest) if start < end else []
    for done, days in enumerate(windows):
        progress(done / len(windows), f"Reading {days[0]}")
        market = Market.of(inputs, *days, request.stage or REAL_TIME)
        yield Actuals(as_cleared(market, request, cleared.table("commitment", market.clock.start, market.clock.end)))


def benchmark(
    cleared: Cleared,
    start: float = -np.inf,
    end: float = np.inf,
    progress: Progress = no_progress,
    *,
    prices: bool = True,
    suppliers: bool = True,
) -> Benchmark:
    """`prices` take up to two more dispatches of each day, and either part may be left out."""
    inputs, hours, each = cleared.inputs, [figures.HOURS.frame()], [figures.SUPPLIERS.frame()]
    for window in map(figures.Window.of, days_again(cleared, start, end, progress)):
        hours += [window.hours()] if prices else []
        each += [window.suppliers()] if suppliers else []
    hedged = any(len(inputs.source.rows(name, start, end)) for name in ("contracts", "positions"))
    whole = (pd.concat(pieces, ignore_index=True) for pieces in (hours, each))
    return Benchmark(next(whole), next(whole), inputs.settings.money, hedged).between(start, end)


def table(
    name: str, cleared: Cleared, start: float, end: float, progress: Progress = no_progress
) -> tuple[pd.DataFrame, list[str]]:
    """One of `TABLES`, and what must be said with it."""
    of_prices = name in (figures.HOURS.name, figures.SUMMARY.name)
    found = benchmark(cleared, start, end, progress, prices=of_prices, suppliers=not of_prices)
    if of_prices:
        notes = [found.sentence(), *(found.caveats() if found.has_costs else ["`offerlens proxy-costs` adds some."])]
        rows = found.hours if name == figures.HOURS.name else found.summary
    else:
        notes = [found.on_incentive]
        rows = found.suppliers if name == figures.SUPPLIERS.name else found.supplier_summary
    return rows, [*notes, *on_proxies(cleared, gap=not of_prices)]


def on_proxies(cleared: Cleared, gap: bool = True) -> list[str]:
    """What to say beside a participant's output `gap`, and of a run that is behind the case."""
    said = [GAP_BY_PROXY] if gap and len(cleared.inputs.table("proxy_costs")) else []
    if cleared.run and proxies_changed(cleared.case, cleared.run):
        said.append(f"The proxy costs have changed since run {cleared.run.id}. Run again to use them.")
    return said


def proxies_changed(case: Case, run: Run) -> bool:
    return case.snapshot().parts["proxy_costs"] != case.snapshot(run.revision).parts["proxy_costs"]
