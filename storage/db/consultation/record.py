"""How the consultation on a run's episodes stands, given the log's entries about them."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date
from functools import cached_property
from typing import Any

import pandas as pd
from sqlite_utils import Database

from engine.analysis.tables import ANALYSIS_TABLES
from engine.results.tables import RESULTS
from engine.run import overcharge
from engine.screens import episodes as grouping
from storage.db import runs, sql
from storage.db.consultation import recount, sign_off
from storage.db.consultation.entries import ASSIGN, ATTACHMENT, NOTE, REPLY_BY, STATUS, Entries, Entry
from storage.db.consultation.reply_log import ANSWER
from storage.db.runs import Run

STATUSES = ("new", "under_review", "sent", "explained", "upheld", "dismissed")
NEW, UNDER_REVIEW = STATUSES[:2]
CLOSED = ("explained", "upheld", "dismissed")
SET_APART = ("explained", "dismissed")
"""The statuses that take an episode out of the open total."""
STANDS, UNRELIABLE, ADMITTED, FELL = "stands", "unreliable", "admitted", "fell"
AMENDED = ("findings", "episodes", "summary", "overcharges", "hours")
"""The result tables that show the consultation."""
_OF_THE_EPISODE = ("episode", "start", "end", "participant", "resources", "kind", "findings", "cost_to_load", "status")


def in_open_total(rows: pd.DataFrame) -> "pd.Series[bool]":
    """Which findings or episodes, as `Case.result` gives them, count and are not `SET_APART`."""
    return grouping.is_counted(rows) & ~rows["status"].isin(SET_APART)


def _latest(entries: list[Entry], action: str) -> Entry | None:
    return next((entry for entry in reversed(entries) if entry.action == action), None)


class Record:
    """The consultation as it bears on one run. It reads lazily, so it lasts only while the case is open."""

    def __init__(self, db: Database, run: Run, shared: Entries | None = None) -> None:
        self._db, self.run, self._shared = db, run, shared or Entries(db)

    @cached_property
    def _by_episode(self) -> dict[int, list[Entry]]:
        findings, found = self._shared.findings(self.run.id), defaultdict(list)
        episode_of = dict(zip(findings["lasting"], findings["episode"].astype(int), strict=True))
        for entry in self._shared.all if episode_of else ():
            for number in {episode_of[key] for key in self._shared.reach(entry, self.run.id) if key in episode_of}:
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
        findings = self._shared.findings(self.run.id)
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
        return recount.overcharges(self._db, self.run, self._shared.findings(self.run.id))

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
            if not self._shared.numbering.admissions():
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

    def assignee(self, episode: int) -> str:
        return self._text(episode, ASSIGN)

    def sign_off(self, episode: int) -> tuple[str, Entry | None]:
        """Whether it is signed or the sign-off has lapsed, and which entry that is."""
        given: list[Entry] = []
        for entry in self.entries(episode):
            if entry.action in (sign_off.SIGN_OFF, sign_off.WITHDRAW_SIGN_OFF):
                given = [entry, *given] if entry.action == sign_off.SIGN_OFF else []
        if not given:
            return "", None
        findings = self.findings[self.findings["episode"] == episode]
        holding = next((entry for entry in given if sign_off.holds(entry.signed, findings)), None)
        return (sign_off.SIGNED, holding) if holding else (sign_off.LAPSED, given[0])

    def standing(self, today: date) -> dict[int, dict[str, Any]]:
        """By number and in order of rank, how each episode stands."""
        keys, rows = self._shared.episodes(self.run.id), {}
        for episode in self.episodes.to_dict("records"):
            number = int(episode["episode"])
            entries, due = self.entries(number), self._text(number, REPLY_BY)
            actions, status = [entry.action for entry in entries], _latest(entries, STATUS)
            awaited = bool(due) and episode["status"] not in CLOSED and ANSWER not in actions
            signed, signing = self.sign_off(number)
            rows[number] = {name: episode[name] for name in _OF_THE_EPISODE} | {
                "run": self.run.id,
                "standing": STANDS if episode["reliable"] else ADMITTED if episode["admitted"] else UNRELIABLE,
                "assignee": self.assignee(number),
                "sign_off": signed,
                "reviewer": signing.reviewer if signing else "",
                "signed_at": signing.at if signing else None,
                "reply_by": due,
                "awaiting_reply": awaited,
                "overdue": awaited and due < today.isoformat(),
                "new_findings": len(keys[number] - status.keys) if status else 0,
                "notes": actions.count(NOTE) + actions.count(ANSWER),
                "attachments": actions.count(ATTACHMENT),
            }
        return rows

    def _fallen(self) -> list[tuple["Record", int]]:
        """Episodes under consultation that this run looked for and did not find, each as it was last seen."""
        seen = {entry.id for entries in self._by_episode.values() for entry in entries}
        fallen = []
        for run in reversed(self._shared.runs):
            if run.id < self.run.id and len(seen) < len(self._shared.all) and comparable(run, self.run):
                earlier = Record(self._db, run, self._shared)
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
        rows, table = list(self.standing(today).values()), ANALYSIS_TABLES["consultation"]
        rows += [earlier.standing(today)[number] | {"standing": FELL} for earlier, number in self._fallen()]
        return table.frame(pd.DataFrame(rows, columns=list(table.columns)))

    def log(self, episode: int | None = None) -> pd.DataFrame:
        """The `consultation_log` table, or its rows for one of this run's episodes."""
        rows = []
        about = [(self, number) for number in self._by_rank(self._by_episode) if episode in (None, number)]
        for record, number in about + (self._fallen() if episode is None else []):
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
