"""The docket: every episode of every run, once each, with who has it, who signed it off and what is due."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from engine.analysis.tables import ANALYSIS_TABLES
from engine.formatting import counted, listed
from engine.market.time_axis import DAY, day_start
from storage.db.case import Case
from storage.db.consultation.entries import Entries, Keys
from storage.db.consultation.record import CLOSED, FELL, SET_APART, UNRELIABLE, Record, comparable
from storage.db.consultation.sign_off import LAPSED
from storage.db.runs import Run


@dataclass
class _Row:
    run: Run
    episode: int
    keys: Keys
    found_in: list[tuple[int, int]]
    """Each run that has it, with its number there."""


def docket(case: Case, today: date | None = None) -> pd.DataFrame:
    """The `docket` table. Replies that are awaited come first, by date, and then what counts, by cost."""
    table, entries, day = ANALYSIS_TABLES["docket"], Entries(case.db), today or date.today()
    if not entries.runs:
        return table.frame()
    gathering, found = Gathering(entries, case.settings().timezone), []
    by_run: dict[int, list[_Row]] = {}
    for row in gathering.rows():
        by_run.setdefault(row.run.id, []).append(row)
    for rows in by_run.values():
        run = rows[0].run
        standing = Record(case.db, run, entries).standing(day)
        for row in rows:
            numbers = sorted({number for _, number in row.found_in} - {row.episode})
            found.append(
                standing[row.episode]
                | ({"standing": FELL} if gathering.fell(run, row.keys) else {})
                | {
                    "run_name": run.title,
                    "rulebook": run.name,
                    "runs": "; ".join(map(str, sorted({number for number, _ in row.found_in}))),
                    "other_numbers": "; ".join(map(str, numbers)),
                }
            )
    every = table.frame(pd.DataFrame(found))
    counts = ~every["standing"].isin([FELL, UNRELIABLE]) & ~every["status"].isin(SET_APART)
    order = pd.DataFrame(
        {
            "idle": ~every["awaiting_reply"],
            "due": every["reply_by"].where(every["awaiting_reply"], ""),
            "closed": every["status"].isin(CLOSED),
            "apart": ~counts,
            "cheap": -every["cost_to_load"],
            "episode": every["episode"],
        }
    )
    return every.assign(in_open_total=counts).loc[order.sort_values(list(order.columns)).index].reset_index(drop=True)


def relied_on(rows: pd.DataFrame) -> pd.DataFrame:
    """Without the episodes that fell in a later run, or whose evidence is too weak."""
    return rows[~rows["standing"].isin([FELL, UNRELIABLE])]


def once_each(rows: pd.DataFrame) -> pd.DataFrame:
    """The costliest first, less each that shares a participant's hours with a costlier one of another rulebook."""
    ranked = rows.sort_values("cost_to_load", ascending=False, kind="stable")
    kept: dict[str, list[tuple[str, float, float]]] = {}
    new = []
    for participant, rulebook, start, end in ranked[["participant", "rulebook", "start", "end"]].to_numpy():
        own = kept.setdefault(participant, [])
        new.append(not any(other != rulebook and since < end and start < until for other, since, until in own))
        own += [(rulebook, start, end)] * new[-1]
    return ranked.loc[new]


def in_words(rows: pd.DataFrame) -> str:
    """How a docket stands, in one sentence."""
    if rows.empty:
        return "No run has found an episode."
    live = rows[~rows["status"].isin(CLOSED) & rows["in_open_total"]]
    waiting = rows["awaiting_reply"] & ~rows["overdue"]
    parts = {
        "overdue": rows["overdue"].sum(),
        "awaiting a reply": waiting.sum(),
        "open with no assignee": (live["assignee"] == "").sum(),
        "with a lapsed sign-off": (rows["sign_off"] == LAPSED).sum(),
    }
    said = [f"{count:,} {what}" for what, count in parts.items() if count]
    return counted(len(rows), "episode") + (f": {listed(said)}." if said else ", and nothing is due.")


class Gathering:
    """Tells which episodes of different runs are one. The latest run speaks for it."""

    def __init__(self, entries: Entries, timezone: str) -> None:
        self._entries, self._timezone = entries, timezone

    def rows(self) -> list[_Row]:
        rows: list[_Row] = []
        by_key: dict[str, _Row] = {}
        by_number: dict[int, _Row] = {}
        for run in reversed(self._entries.runs):
            # Offerlens 0.2 numbered by rank, so in its runs a number alone says nothing.
            numbers = {} if self._entries.numbering.is_ranked(run.id) else by_number
            for number, keys in self._entries.episodes(run.id).items():
                same = [by_key[key] for key in keys if key in by_key]
                same += [numbers[number]] if number in numbers else []
                later = list({id(row): row for row in same}.values())
                if not later:
                    rows.append(row := _Row(run, number, keys, []))
                    later = [numbers.setdefault(number, row)]
                elif len(later) == 1 and self._is_cut(later[0], run, keys):
                    later[0].run, later[0].episode, later[0].keys = run, number, keys
                for row in later:
                    row.found_in.append((run.id, number))
                    if row.run is run:
                        by_key |= dict.fromkeys(keys, row)
        return rows

    def _is_cut(self, row: _Row, run: Run, keys: Keys) -> bool:
        """Whether a later run has less of an episode only because its period stops short of the rest."""
        alike = (row.run.revision, row.run.rulebook_sha256) == (run.revision, run.rulebook_sha256)
        return alike and row.keys < keys and not self._within(row.run, run, keys - row.keys).any()

    def _within(self, later: Run, run: Run, keys: Keys) -> "pd.Series[bool]":
        """Which of some findings of a run begin in a later run's period."""
        findings = self._entries.findings(run.id)
        start, end = (day_start(day, self._timezone) for day in (later.first, later.last + DAY))
        return findings["time"][findings["lasting"].isin(keys)].between(start, end, "left")

    def fell(self, run: Run, keys: Keys) -> bool:
        """Whether a later run looked for all of an episode, which no later run has."""
        later = (each for each in self._entries.runs if each.id > run.id and comparable(run, each))
        return any(self._within(each, run, keys).all() for each in later)
