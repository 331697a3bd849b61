"""The case's log. Each entry's hash covers the one before, so none can be changed or dropped unnoticed."""

import getpass
import hashlib
import json
from datetime import UTC, datetime
from typing import Any

from sqlite_utils import Database


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _user() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        return ""


def hash_of(entry: dict[str, Any]) -> str:
    text = "\n".join(str(entry[name]) for name in ("previous", "at", "user", "action", "detail"))
    return hashlib.sha256(text.encode()).hexdigest()


def append(db: Database, action: str, detail: dict[str, Any]) -> None:
    last = db.execute("SELECT hash FROM log ORDER BY id DESC LIMIT 1").fetchone()
    entry = {
        "previous": last[0] if last else "",
        "at": now(),
        "user": _user(),
        "action": action,
        "detail": json.dumps(detail, sort_keys=True),
    }
    db.table("log").insert({**entry, "hash": hash_of(entry)})


def in_words(detail: str) -> str:
    """What an entry is about, without its digests."""
    try:
        facts = json.loads(detail)
        message = [f"{name} {facts[name]}" for name in ("run", "episode", "revision") if name in facts]
        message += [str(facts[name]) for name in ("rulebook", "parameter", "name", "text") if facts.get(name)]
        message += [f"for {facts['recipient']}"] if "recipient" in facts else []
        message += ["with no ranges"] * (facts.get("ranges") is False)
        return ", ".join([*message, *facts.get("tables", ())]).replace("\n", " ")
    except (ValueError, TypeError, AttributeError):
        return str(detail)


def details(db: Database, action: str) -> list[dict[str, Any]]:
    """The details of every entry with this action, oldest first."""
    found = db.execute("SELECT detail FROM log WHERE action = ? ORDER BY id", [action])
    return [json.loads(detail) for (detail,) in found]
