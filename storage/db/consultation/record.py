"""What has been recorded about episodes, and which episodes of a run it belongs to.

The log is the only copy. An entry names the run and the keys of the findings that it was made about.
"""

import json
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property

import pandas as pd
from sqlite_utils import Database

from engine.analysis.tables import ANALYSIS_TABLES
from engine.results.tables import RESULTS
from engine.run import overcharge
from engine.screens import episodes as grouping
from storage.db import runs, sql
from storage.db.consultation import recount, reply_log
from storage.db.consultation.numbering import ADMIT, WITHDRAW, Numbering
from storage.db.consultation.reply_log import ANSWER
from storage.db.runs import Run

STATUSES = ("new", "under_review", "sent", "explained", "upheld", "dismissed")
NEW, UNDER_REVIEW = STATUSES[:2]
CLOSED = ("explained", "upheld", "dismissed")
SET_APART = ("explained", "dismissed")
"""The statuses that take an episode out of the open total."""
STATUS, NOTE, ATTACHMENT, REPLY_BY = "status", "note", "attachment", "reply_by"
_ACTIONS = (STATUS, NOTE, ANSWER, ATTACHMENT, REPLY_BY, ADMIT, WITHDRAW)
WITHDRAWN_ANSWER = "withdrawn_answer"
"""How an answer shows once its reply is undone."""
AMENDED = ("findings", "episodes", "summary", "overcharges", "hours")
"""The result tables that show the consultation."""


@dataclass(frozen=True)
class Entry:
    id: int
    at: float
    user: str
    action: str
    run: int
    keys: frozenset[str]
    text: str
    sha256: str
    """Of an attachment, whose name is the text."""


def in_open_total(rows: pd.DataFrame) -> "pd.Series[bool]":
    """Which findings or episodes, as `Case.result` gives them, count and are not `SET_APART`."""
    return grouping.is_counted(rows) & ~rows["status"].isin(SET_APART)


def _entries(db: Database) -> list[Entry]:
    entries, withdrawn = [], {entry for reply in reply_log.listed(db) if not reply.stands for entry in reply.answers}
    query = "SELECT id, at, user, action, detail FROM log WHERE action IN (SELECT value FROM json_each(?)) ORDER BY id"
    for number, at, user, action, text in db.execute(query, [json.dumps(_ACTIONS)]).fetchall():
        detail, time = json.loads(text), datetime.fromisoformat(at).timestamp()
        message = detail["run"], frozenset(detail["keys"]), detail["text"], detail.get("sha256", "")
        entries.append(Entry(number, time, user, WITHDRAWN_ANSWER if number in withdrawn else action, *message))
    return entries


def _latest(entries: list[Entry], action: str) -> Entry | None:
    return next((entry for entry in reversed(entries) if entry.action == action), None)


class Record:
    """The consultation as it bears on one run. It reads lazily, so it lasts only while the case is open."""

    def __init__(self, db: Database, run: Run) -> None:
        self._db, self.run = db, run
        self._entries, self._numbering = _entries(db), Numbering(db)
        self._stored: dict[int, pd.DataFrame] = {}

    @cached_property
    def _runs(self) -> list[Run]:
        return [run for run in runs.list_runs(self._db) if run.rulebook]

    def _findings_of(self, run: Run) -> pd.DataFrame:
        if run.id not in self._stored:
            self._stored[run.id] = self._numbering.findings(run.id)
        return self._stored[run.id]

    @cached_property
    def _keys(self) -> dict[int, list[frozenset[str]]]:
        """By run, the keys of each episode."""
        first = min((entry.run for entry in self._entries), default=self.run.id)
        return {
            run.id: [frozenset(keys) for _, keys in self._findings_of(run).groupby("episode")["lasting"]]
            for run in self._runs
            if first <= run.id <= self.run.id
        }

    def _reach(self, entry: Entry) -> frozenset[str]:
        """An entry's keys, and those that its episode took in on the way to this run.

        What was another episode when the entry was made stays another, even if a looser run has joined the two.
        """
        keys, others = entry.keys, frozenset[str]().union(*self._keys.get(entry.run, [])) - entry.keys
        for run, episodes in self._keys.items():
            if entry.run < run < self.run.id:
                keys = keys.union(*(episode for episode in episodes if episode & keys)) - others
        return keys

    @cached_property
    def _by_episode(self) -> dict[int, list[Entry]]:
        findings, found = self._findings_of(self.run), defaultdict(list)
        episode_of = dict(zip(findings["lasting"], findings["episode"].astype(int), strict=True))
        for entry in self._entries:
            for number in {episode_of[key] for key in self._reach(entry) if key in episode_of}:
                found[number].append(entry)
        return dict(found)

    def entries(self, episode: int) -> list[Entry]:
        """The entries about an episode, oldest first, whichever run they were made in."""
        return self._by_episode.get(episode, [])

    def _text(self, episode: int, action: str, otherwise: str = "") -> str:
        entry = _latest(self.entries(episode), action)
        return entry.text if entry else otherwise

    @cached_property
    def findings(self) -> pd.DataFrame:
        """The run's findings, each with its status, its admission and its `lasting` key."""
        findings = self._findings_of(self.run)
        if findings["admitted"].any():
            findings = overcharge.with_money(findings, self._overcharges)
        episodes = findings.groupby("episode")
        statuses = {number: self._status(int(own["episode"].iloc[0]), set(own["lasting"])) for number, own in episodes}
        return findings.assign(status=findings["episode"].map(statuses).astype("str"))

    def _status(self, episode: int, keys: set[str]) -> str:
        """An episode that has since gained findings is open again: nobody has explained or dismissed those."""
        entries = [entry for entry in self.entries(episode) if entry.action == STATUS]
        if not entries:
            return NEW
        unseen = keys.difference(*(entry.keys for entry in entries if entry.text in SET_APART))
        return UNDER_REVIEW if entries[-1].text in SET_APART and unseen else entries[-1].text

    @cached_property
    def _overcharges(self) -> pd.DataFrame:
        return recount.overcharges(self._db, self.run, self._findings_of(self.run))

    @cached_property
    def episodes(self) -> pd.DataFrame:
        findings = self.findings
        episodes = next(runs.rows(self._db, self.run.id, "episodes"))
        if findings["admitted"].any():
            episodes = grouping.ranked(findings, findings["episode"]).rename_axis("episode").reset_index()
        statuses = findings.groupby("episode")["status"].first()
        return RESULTS["episodes"].frame(episodes.assign(status=episodes["episode"].map(statuses)))

    def amended(self, table: str, rows: pd.DataFrame) -> pd.DataFrame:
        """Stored rows of one of `AMENDED`, as the consultation has left them."""
        if table == "episodes":
            return self.episodes
        if table in ("overcharges", "hours"):
            if not self._numbering.admissions():
                return rows
            own = self._overcharges[self._overcharges["time"].isin(rows["time"])].reset_index(drop=True)
            return own if table == "overcharges" else overcharge.with_joint_prices(rows, own)
        findings = self.findings
        if table == "findings":
            return RESULTS[table].frame(findings[findings["key"].isin(rows["key"])].drop(columns="lasting"))
        figures, counted = dict(rows.to_numpy()), grouping.is_counted(findings)
        if findings["admitted"].any():
            figures["admitted_findings"] = int(findings["admitted"].sum())
            figures["unreliable_findings"] = int((~counted).sum())
        still_open = findings[in_open_total(findings)]
        figures |= {
            "episodes": still_open["episode"].nunique(),
            "cost_to_load": float(still_open["cost_to_load"].sum()),
        }
        for status in SET_APART:
            apart = findings[counted & (findings["status"] == status)]
            figures[f"{status}_findings"], figures[f"{status}_episodes"] = len(apart), apart["episode"].nunique()
            figures[f"{status}_cost_to_load"] = float(apart["cost_to_load"].sum())
        return RESULTS[table].frame(pd.DataFrame(figures.items(), columns=["key", "value"], dtype=object))

    def _standing(self, today: date) -> pd.DataFrame:
        findings, rows = self.findings, []
        for episode in self.episodes.to_dict("records"):
            number = int(episode["episode"])
            entries, due = self.entries(number), self._text(number, REPLY_BY)
            actions, status = [entry.action for entry in entries], _latest(entries, STATUS)
            keys = set(findings["lasting"][findings["episode"] == number])
            waiting = episode["status"] not in CLOSED and ANSWER not in actions
            rows.append(
                {name: value for name, value in episode.items() if name in ANALYSIS_TABLES["consultation"].columns}
                | {
                    "run": self.run.id,
                    "standing": "stands"
                    if episode["reliable"]
                    else "admitted"
                    if episode["admitted"]
                    else "unreliable",
                    "reply_by": due,
                    "overdue": bool(due) and waiting and due < today.isoformat(),
                    "new_findings": len(keys - status.keys) if status else 0,
                    "notes": actions.count(NOTE) + actions.count(ANSWER),
                    "attachments": actions.count(ATTACHMENT),
                }
            )
        return ANALYSIS_TABLES["consultation"].frame(pd.DataFrame(rows))

    def _fallen(self) -> list[tuple["Record", int]]:
        """Episodes under consultation that this run looked for and did not find, each as it was last seen."""
        seen = {entry.id for entries in self._by_episode.values() for entry in entries}
        fallen = []
        for run in reversed(self._runs):
            if run.id < self.run.id and len(seen) < len(self._entries) and comparable(run, self.run):
                earlier = Record(self._db, run)
                unseen = {
                    number: ids
                    for number, entries in earlier._by_episode.items()
                    if (ids := {entry.id for entry in entries}) - seen
                }
                fallen += [(earlier, number) for number in earlier._by_rank(unseen) if self._covers(earlier, number)]
                seen = seen.union(*unseen.values())
        return fallen

    def _by_rank(self, numbers: Collection[int]) -> list[int]:
        return [number for number in map(int, self.episodes["episode"]) if number in numbers]

    def _covers(self, earlier: "Record", episode: int) -> bool:
        times = earlier.findings["time"][earlier.findings["episode"] == episode]
        rest = "FROM run_hours WHERE run = ? AND time >= ? AND time <= ?"
        return len(sql.select(self._db, {"time": True}, rest, [self.run.id, times.min(), times.max()])["time"]) > 0

    def overview(self, today: date) -> pd.DataFrame:
        """The `consultation` table."""
        pieces = [self._standing(today)]
        for earlier, number in self._fallen():
            rows = earlier._standing(today)
            pieces.append(rows[rows["episode"] == number].assign(standing="fell"))
        return pd.concat(pieces, ignore_index=True)

    def log(self) -> pd.DataFrame:
        """The `consultation_log` table."""
        rows = []
        for record, number in [*((self, number) for number in self._by_rank(self._by_episode)), *self._fallen()]:
            participant = record.findings["participant"][record.findings["episode"] == number].iloc[0]
            rows += [
                (record.run.id, number, participant, each.id, each.at, each.user, each.action, each.text, each.sha256)
                for each in record.entries(number)
            ]
        table = ANALYSIS_TABLES["consultation_log"]
        return table.frame(pd.DataFrame(rows, columns=list(table.columns)))


def comparable(one: Run, other: Run) -> bool:
    """Whether two runs look for the same kinds of finding, over periods that overlap."""
    alike = bool(one.rulebook and other.rulebook and one.rulebook.base == other.rulebook.base)
    return alike and one.stage == other.stage and one.first <= other.last and other.first <= one.last
