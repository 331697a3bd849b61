"""The replies that a case has taken, as its log tells of them, and which of them still stand."""

import json
from dataclasses import dataclass, field

from sqlite_utils import Database

from storage.db import revisions
from storage.db.snapshot import Snapshot

REPLY, ANSWER, UNDO = "reply", "answer", "undo_reply"


@dataclass
class Reply:
    id: int
    """The number of its first entry in the log."""
    revision: int | None
    """None where it brought only answers."""
    sender: str = ""
    answers: list[int] = field(default_factory=list)
    """Their entries in the log."""
    stands: bool = True


def listed(db: Database) -> list[Reply]:
    """Every reply, oldest first. One that brought rows stands only while its revision is in force."""
    replies: dict[int, Reply] = {}
    undone, previous = set(), (0, 0)
    query = "SELECT id, action, detail FROM log WHERE action IN (?, ?, ?) ORDER BY id"
    for entry, action, text in db.execute(query, [REPLY, ANSWER, UNDO]).fetchall():
        detail = json.loads(text)
        if action == UNDO:
            undone.add(detail["reply"])
            continue
        # Offerlens 0.2 did not name an answer's reply, but wrote a reply's entries one after another.
        first = entry if action == REPLY else detail.get("reply", previous[1] if previous[0] == entry - 1 else entry)
        reply, previous = replies.setdefault(first, Reply(first, detail.get("revision"))), (entry, first)
        if action == REPLY:
            reply.sender = db.table("revisions").get(detail["revision"])["description"].removeprefix("Reply of ")
        else:
            reply.answers.append(entry)
            reply.sender = reply.sender or detail.get("sender") or _asked(db, detail["run"], detail["episode"])
    lineage = Snapshot(db, revisions.latest(db)).lineage if replies else []
    for reply in replies.values():
        reply.stands = reply.revision in lineage if reply.revision else reply.id not in undone
    return list(replies.values())


def _asked(db: Database, run: int, episode: int) -> str:
    found = db.execute("SELECT participant FROM run_findings WHERE run = ? AND episode = ?", [run, episode]).fetchone()
    return str(found[0]) if found else ""
