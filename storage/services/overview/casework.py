"""What the rulebooks that were run make of a period, and which replies are due."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.formatting import counted, listed
from engine.market.spans import Span
from engine.market.time_axis import DAY, HOUR, day_of, local_times
from engine.parameters import CONDUCT
from engine.results.tables import TRIGGERED
from storage.db.case import Case
from storage.db.consultation.record import SET_APART
from storage.db.runs import Run
from storage.services import docket
from storage.services.overview.item import FINDINGS, MOST, NEAR_MISSES, REPLIES, Item
from storage.text.labels import title_of_test, words

_LONGEST_FINDING = 32 * 24 * HOUR


class Screened(NamedTuple):
    run: Run
    days: set[date]
    """Those for which it is its rulebook's latest run."""

    def own(self, case: Case, rows: pd.DataFrame, since: float) -> pd.DataFrame:
        """The rows of those days. One that began before `since` counts as of then."""
        days = local_times(rows["time"].clip(lower=since), case.settings(self.run.revision).timezone).date
        return rows[np.array([day in self.days for day in days], dtype=bool)]


def screenings(case: Case, first: date, last: date) -> list[Screened]:
    """An office that screens each morning has a run for each day, and all of them count."""
    found, taken = [], dict[str, set[date]]()
    for run in (run for run in reversed(case.runs()) if run.rulebook):
        since, until = max(first, run.first), min(last, run.last)
        days = {since + DAY * offset for offset in range((until - since).days + 1)} - taken.setdefault(run.name, set())
        taken[run.name] |= days
        found += [Screened(run, days)] * bool(days)
    return found[::-1]


def of_rulebooks(case: Case, screened: list[Screened], span: Span) -> list[Item]:
    found, misses = {}, list[tuple[float, Item]]()
    for each in screened:
        rows = case.result(each.run, "findings", span[0] - _LONGEST_FINDING, span[1])
        rows = rows[rows["time"] + HOUR * rows["hours"] > span[0]]
        found[each.run.id] = each.own(case, rows, span[0])
        misses += _near_misses(case, each, rows, span)
    episodes = [item for each in screened for item in _episodes(case, each.run, screened, found, span)]
    return [item for ranked in (episodes, misses) for _, item in sorted(ranked, key=lambda each: -each[0])[:MOST]]


def _overlap(rows: pd.DataFrame, findings: pd.DataFrame) -> "pd.Series[bool]":
    """By row: a finding of the same participant has some of its hours."""
    pairs = rows.reset_index(names="row").merge(findings, on="participant", suffixes=("", "_found"))
    inside = (pairs["time"] < pairs["time_found"] + HOUR * pairs["hours_found"]) & (
        pairs["time_found"] < pairs["time"] + HOUR * pairs["hours"]
    )
    return pd.Series(rows.index.isin(pairs["row"][inside]), rows.index)


def _episodes(
    case: Case, run: Run, screened: list[Screened], found: dict[int, pd.DataFrame], span: Span
) -> Iterator[tuple[float, Item]]:
    settings, own = case.settings(run.revision), found[run.id]
    own = own[(own["reliable"] | own["admitted"]) & ~own["status"].isin(SET_APART)]
    costs = own.groupby("episode")["cost_to_load"].sum(min_count=1).sort_values(ascending=False)
    for number, cost in costs.iloc[:MOST].items():
        rows = own[own["episode"] == number]
        worst = rows.sort_values("cost_to_load", na_position="first").iloc[-1]
        day = day_of(max(rows["time"].min(), span[0]), settings.timezone)
        others = [other for other, days in screened if other is not run and day in days]
        also = [other.name for other in others if _overlap(rows, found[other.id]).any()]
        detail = f"{words(worst['kind'])} under {run.name}, in {counted(rows['hours'].sum(), 'hour')}"
        detail += ". " if np.isnan(cost) else f", at a cost to load of {settings.money.amount(cost, 0)}. "
        if also:
            detail += f"Also found under {listed(also)}."
        else:
            detail += (
                f"Not found under {listed(each.name for each in others)}." if others else "No other rulebook was run."
            )
        names = worst["participant"], "", run.id, int(worst["episode"])
        yield np.nan_to_num(cost), Item(FINDINGS, worst["time"], worst["participant"], detail, *names)


def _near_misses(case: Case, screened: Screened, findings: pd.DataFrame, span: Span) -> Iterator[tuple[float, Item]]:
    """Conduct that triggered and gave no finding that counts, by its effect on the price."""
    run = screened.run
    assert run.rulebook
    money, tests = case.settings(run.revision).money.amount, case.result(run, "tests", *span)
    rows = tests[(tests["outcome"] == TRIGGERED) & tests["test"].isin(run.rulebook.tests_of(CONDUCT))].assign(hours=1)
    rows = screened.own(case, rows.assign(time=rows["time"] - (rows["time"] - span[0]) % HOUR), span[0])
    rows = rows.drop_duplicates(["time", "participant"])
    rows = rows[~_overlap(rows, findings[findings["reliable"] | findings["admitted"]])]
    tried = case.result(run, "counterfactuals", *span)
    effect = (tried["price"] - tried["competitive_price"]).groupby([tried["time"], tried["participant"]]).max()
    rows = rows.assign(doubted=_overlap(rows, findings)).join(effect.rename("effect"), ["time", "participant"])
    for participant, own in rows.sort_values("effect", ascending=False, kind="stable").groupby("participant"):
        worst = own.iloc[0]
        detail = (
            f"{title_of_test(worst['test'], run.rulebook)} triggered under {run.name} in {counted(len(own), 'hour')}"
        )
        detail += ", but the finding is not reliable." if worst["doubted"] else ", but there is no finding."
        if worst["effect"] > 0:
            detail += f" In the model, it moved the price by up to {money(worst['effect'])}."
        names = str(participant), worst["resource"], run.id
        yield np.nan_to_num(worst["effect"]), Item(NEAR_MISSES, worst["time"], str(participant), detail, *names)


def replies_due(case: Case, today: date) -> Iterator[Item]:
    """Of the whole case, whatever the period."""
    rows = docket.docket(case, today)
    for _, row in rows[rows["awaiting_reply"]].iterrows():
        due = f"The reply {'was' if row['overdue'] else 'is'} due on {row['reply_by']}"
        detail = (
            f"{due}{', and is overdue' * bool(row['overdue'])}." if row["reply_by"] else "No date is set for the reply."
        )
        subject, names = f"Episode {row['episode']:.0f}, {row['participant']}", (row["participant"], "")
        yield Item(REPLIES, row["start"], subject, detail, *names, int(row["run"]), int(row["episode"]))
