"""What the rulebooks that were run make of a period, and which replies are due."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from engine.formatting import counted, listed
from engine.market import spans
from engine.market.spans import Span
from engine.market.time_axis import HOUR
from engine.parameters import CONDUCT
from engine.results.tables import TRIGGERED
from storage.db.case import Case
from storage.db.consultation.record import SET_APART
from storage.db.runs import Run
from storage.services import docket
from storage.services.overview.item import FINDINGS, MOST, NEAR_MISSES, REPLIES, Item
from storage.text.labels import title_of_test, words

_LONGEST_FINDING = 32 * 24 * HOUR


def screenings(case: Case, first: date, last: date) -> list[Run]:
    """Each rulebook's latest run that has some of those days."""
    runs = (run for run in case.runs() if run.rulebook and run.first <= last and first <= run.last)
    return list({run.name: run for run in runs}.values())


def of_rulebooks(case: Case, runs: list[Run], span: Span) -> list[Item]:
    found = {run.id: case.result(run, "findings", span[0] - _LONGEST_FINDING, span[1]) for run in runs}
    found = {number: rows[rows["time"] + HOUR * rows["hours"] > span[0]] for number, rows in found.items()}
    episodes = [each for run in runs for each in _episodes(case, run, runs, found)]
    misses = [each for run in runs for each in _near_misses(case, run, found[run.id], span)]
    return [item for ranked in (episodes, misses) for _, item in sorted(ranked, key=lambda each: -each[0])[:MOST]]


def _overlap(rows: pd.DataFrame, findings: pd.DataFrame) -> "pd.Series[bool]":
    """By row: a finding of the same participant has some of its hours."""
    pairs = rows.reset_index(names="row").merge(findings, on="participant", suffixes=("", "_found"))
    inside = (pairs["time"] < pairs["time_found"] + HOUR * pairs["hours_found"]) & (
        pairs["time_found"] < pairs["time"] + HOUR * pairs["hours"]
    )
    return pd.Series(rows.index.isin(pairs["row"][inside]), rows.index)


def _episodes(case: Case, run: Run, runs: list[Run], found: dict[int, pd.DataFrame]) -> Iterator[tuple[float, Item]]:
    settings, own = case.settings(run.revision), found[run.id]
    own = own[(own["reliable"] | own["admitted"]) & ~own["status"].isin(SET_APART)]
    costs = own.groupby("episode")["cost_to_load"].sum(min_count=1).sort_values(ascending=False)
    for number, cost in costs.iloc[:MOST].items():
        rows = own[own["episode"] == number]
        worst, day = (
            rows.sort_values("cost_to_load").iloc[-1],
            spans.days_of((rows["time"].min(),) * 2, settings.timezone)[0],
        )
        others = [other for other in runs if other is not run and other.first <= day <= other.last]
        also = [other.name for other in others if _overlap(rows, found[other.id]).any()]
        detail = f"{words(worst['kind'])} under {run.name}, in {counted(rows['hours'].sum(), 'hour')}"
        detail += f", at a cost to load of {settings.money.amount(cost, 0)}. "
        if also:
            detail += f"Also found under {listed(also)}."
        else:
            detail += (
                f"Not found under {listed(each.name for each in others)}." if others else "No other rulebook was run."
            )
        names = worst["participant"], "", run.id, int(worst["episode"])
        yield np.nan_to_num(cost), Item(FINDINGS, worst["time"], worst["participant"], detail, *names)


def _near_misses(case: Case, run: Run, findings: pd.DataFrame, span: Span) -> Iterator[tuple[float, Item]]:
    """Conduct that triggered and gave no finding that counts, by its effect on the price."""
    assert run.rulebook
    money, tests = case.settings(run.revision).money.amount, case.result(run, "tests", *span)
    rows = tests[(tests["outcome"] == TRIGGERED) & tests["test"].isin(run.rulebook.tests_of(CONDUCT))].assign(hours=1)
    rows = rows.assign(time=rows["time"] - (rows["time"] - span[0]) % HOUR)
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
            detail += f" It moved the price by up to {money(worst['effect'])}."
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
