"""The log's entries about episodes, and which findings each bears on as runs go by.

The log is the only copy. An entry names the run and the keys of the findings that it was made about.
"""

import json
from bisect import bisect_left
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import pandas as pd
from sqlite_utils import Database

from storage.db import runs
from storage.db.consultation import reply_log
from storage.db.consultation.numbering import ADMIT, WITHDRAW, Numbering
from storage.db.consultation.reply_log import ANSWER
from storage.db.consultation.sign_off import SIGN_OFF, WITHDRAW_SIGN_OFF, Signed
from storage.db.runs import Run

STATUS, NOTE, ATTACHMENT, REPLY_BY, ASSIGN = "status", "note", "attachment", "reply_by", "assign"
_ACTIONS = (STATUS, NOTE, ANSWER, ATTACHMENT, REPLY_BY, ADMIT, WITHDRAW, ASSIGN, SIGN_OFF, WITHDRAW_SIGN_OFF)
WITHDRAWN_ANSWER = "withdrawn_answer"
"""How an answer shows once its reply is undone."""

Keys = frozenset[str]


@dataclass(frozen=True)
class Entry:
    id: int
    at: float
    user: str
    action: str
    run: int
    keys: Keys
    text: str
    sha256: str
    """Of an attachment, whose name is the text."""
    reviewer: str
    signed: Signed


def _read(db: Database) -> list[Entry]:
    entries, withdrawn = [], {entry for reply in reply_log.listed(db) if not reply.stands for entry in reply.answers}
    query = "SELECT id, at, user, action, detail FROM log WHERE action IN (SELECT value FROM json_each(?)) ORDER BY id"
    for number, at, user, action, text in db.execute(query, [json.dumps(_ACTIONS)]).fetchall():
        detail, time = json.loads(text), datetime.fromisoformat(at).timestamp()
        about = detail["run"], frozenset(detail["keys"]), detail["text"], detail.get("sha256", "")
        review = detail.get("reviewer", ""), detail.get("signed", {})
        entries.append(Entry(number, time, user, WITHDRAWN_ANSWER if number in withdrawn else action, *about, *review))
    return entries


class Entries:
    """What the records of all runs share. It reads lazily, so it lasts only while the case is open and unchanged."""

    def __init__(self, db: Database) -> None:
        self._db, self.all, self.numbering = db, _read(db), Numbering(db)
        self._findings: dict[int, pd.DataFrame] = {}
        self._episodes: dict[int, dict[int, Keys]] = {}
        self._reaches: dict[tuple[int, Keys], list[tuple[int, Keys]]] = {}

    @cached_property
    def runs(self) -> list[Run]:
        """Those that applied a rulebook."""
        return [run for run in runs.list_runs(self._db) if run.rulebook]

    def findings(self, run: int) -> pd.DataFrame:
        if run not in self._findings:
            self._findings[run] = self.numbering.findings(run)
        return self._findings[run]

    def episodes(self, run: int) -> dict[int, Keys]:
        """By number, the keys of a run's episodes."""
        if run not in self._episodes:
            self._episodes[run] = self.numbering.episodes(run) if run in self._with_findings else {}
        return self._episodes[run]

    @cached_property
    def _with_findings(self) -> set[int]:
        return self.numbering.runs_with_findings()

    def reach(self, entry: Entry, run: int) -> Keys:
        """An entry's keys, and those that its episode took in on the way to a run.

        What was another episode when the entry was made stays another, even if a looser run has joined the two.
        """
        if run <= entry.run + 1:
            return entry.keys
        if (made := (entry.run, entry.keys)) not in self._reaches:
            keys, others = entry.keys, frozenset[str]().union(*self.episodes(entry.run).values()) - entry.keys
            steps = self._reaches[made] = [(entry.run, keys)]
            for later in sorted(each for each in self._with_findings if each > entry.run):
                touching = (each for each in self.episodes(later).values() if not keys.isdisjoint(each))
                if (grown := keys.union(*touching) - others) != keys:
                    steps.append((later, keys := grown))
        steps = self._reaches[made]
        return steps[bisect_left(steps, run, key=lambda step: step[0]) - 1][1]
