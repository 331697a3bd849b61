"""The market report on the state of cases: what was screened, what it found, and how the docket stands."""

from datetime import date

import pandas as pd

from engine.formatting import counted
from engine.parameters import CONDUCT
from storage.db.case import Case
from storage.db.consultation.record import CLOSED, STATUSES, UNRELIABLE
from storage.db.runs import Run
from storage.exports import figures
from storage.exports.document import Block, Table, Text
from storage.exports.market_report.periods import Period
from storage.exports.market_report.section import Section
from storage.exports.market_report.wording import Wording, figure
from storage.services.docket import docket, once_each, relied_on
from storage.services.headlines import Headline
from storage.text.labels import PRESUMPTION, words

_MOST_EPISODES = 10


def _screened(runs: list[Run], period: Period) -> int:
    """How many of its days some run covers."""
    return sum(any(run.first <= day <= run.last for run in runs) for day in period.dates)


def state(case: Case, say: Wording, today: date) -> Section:
    """Of the docket as it stands now. Episodes that are not relied on are counted apart."""
    title, period, zone = "State of cases", say.review.now.period, say.review.settings.timezone
    if not (runs := [run for run in case.runs() if run.rulebook]):
        return Section(title, "No rulebook has been applied, so nobody's conduct has been tested or cleared.")
    every = docket(case, today)
    rows = relied_on(every)

    def within(own: pd.DataFrame, days: Period) -> pd.DataFrame:
        return own[own["start"].between(*days.span(zone), "left")]

    found, screened = once_each(within(rows, period)), _screened(runs, period)
    answer = f"No day of {period.name} has been screened."
    if screened:
        part = "" if screened == period.days else f" {screened} of the {period.days} days of"
        answer = f"Screening{part or ' for'} {period.name} found {_episodes(len(found))}"
        doubted = len(within(every[every["standing"] == UNRELIABLE], period))
        answer += f", and {doubted:,} on evidence too weak to rely on." if doubted else "."
        if repeats := len(within(rows, period)) - len(found):
            answer += f" Another rulebook found the same hours again in {_episodes(repeats)}."
        if not any(Headline.of(case, run).is_thorough for run in runs if _screened([run], period)):
            answer += " Much could not be tested for lack of data, and that clears nobody."
    if len(rows) or every["overdue"].any():
        still_open, late = (~rows["status"].isin(CLOSED)).sum(), every["overdue"].sum()
        replies = f"{late:,} replies are" if late > 1 else f"{late or 'no'} reply is"
        answer += (
            f" The whole docket has {_episodes(len(rows))}, {still_open or 'none'} still open, and {replies} overdue."
        )
    if rows.empty:
        return Section(title, answer)

    columns = {f"Began in {days.name}": within(rows, days) for days in (period, period.before) if _screened(runs, days)}
    columns["Whole docket"] = rows
    counts = [
        (words(status), *(figure((own["status"] == status).sum()) for own in columns.values())) for status in STATUSES
    ]
    blocks: list[Block] = [Text(answer), Table(("Episodes", *columns), counts, range(1, len(columns) + 1))]
    method = ["An episode is one participant's findings in adjacent hours.", PRESUMPTION]
    if len(found) and not say.anonymous:
        blocks += [_costliest(found, say)]
        method += _abbreviations(found.head(_MOST_EPISODES), runs)
    return Section(title, answer, [*blocks, Text(" ".join(method), "quiet")])


def _abbreviations(rows: pd.DataFrame, runs: list[Run]) -> list[str]:
    """A board does not know an operator's initials for its kinds of finding."""
    rulebooks, said = {run.id: run.rulebook for run in runs}, dict[str, str]()
    for kind, number in rows[["kind", "run"]].to_numpy():
        if words(kind).isupper() and (rulebook := rulebooks[number]):
            for test in (each for each in rulebook.tests_behind(kind).values() if each.step == CONDUCT):
                said.setdefault(kind, f"{words(kind)} rests on the test “{test.title}”.")
    return list(said.values())


def _episodes(count: int) -> str:
    return counted(count, "episode") if count else "no episode"


def _costliest(rows: pd.DataFrame, say: Wording) -> Table:
    """With no total, since two rulebooks may share one hour's cost among different firms."""
    when = figures.Wording(say.review.settings).day
    shown = rows.head(_MOST_EPISODES)
    cells = [
        (
            f"{own['episode']:.0f}. {own['participant']}",
            words(own["kind"]),
            when(own["start"]),
            words(own["status"]),
            say.total(own["cost_to_load"]),
        )
        for own in shown.to_dict("records")
    ]
    first = "Episode" if len(shown) == len(rows) else f"The costliest {len(shown)} of {len(rows):,}"
    return Table((first, "Kind", "Began", "Status", "Cost to load"), cells, [4])
