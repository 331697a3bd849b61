"""The case's log. Each entry's hash covers the one before, so none can be changed or dropped unnoticed."""

import getpass
import hashlib
import json
from datetime import UTC, datetime
from typing import Any

from sqlite_utils import Database

from engine.formatting import listed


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


def addressed(output: dict[str, Any]) -> str:
    """Whom a file was for, by its entry.

    >>> addressed({"recipient": "Alder", "episodes": [2, 5]})
    'for Alder, about episodes 2 and 5'
    """
    numbers = list(map(str, output.get("episodes", ())))
    about = f", about episode{'s' * (len(numbers) > 1)} {listed(numbers)}" if numbers else ""
    return f"for {output.get('recipient', 'someone else')}{about}"


def in_words(detail: str) -> str:
    """What an entry is about, without its digests."""
    try:
        facts = json.loads(detail)
        message = [f"{name} {facts[name]}" for name in ("run", "episode", "revision") if name in facts]
        message += [str(facts[name]) for name in ("rulebook", "parameter", "name", "text") if facts.get(name)]
        message += [addressed(facts)] if "recipient" in facts else []
        message += ["with no ranges"] * (facts.get("ranges") is False)
        return ", ".join([*message, *facts.get("tables", ())]).replace("\n", " ")
    except (ValueError, TypeError, AttributeError):
        return str(detail)


def details(db: Database, action: str) -> list[dict[str, Any]]:
    """The details of every entry with this action, oldest first."""
    found = db.execute("SELECT detail FROM log WHERE action = ? ORDER BY id", [action])
    return [json.loads(detail) for (detail,) in found]
