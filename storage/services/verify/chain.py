"""The log's hash chain, which vouches for the digests of everything else."""

import hashlib
import json
from collections.abc import Iterator
from typing import Any

from sqlite_utils import Database

from engine.formatting import counted
from storage.db import audit_log
from storage.services.verify.checks import ALTERED, INTACT, Check


class Log:
    def __init__(self, db: Database) -> None:
        self.checks: list[Check] = []
        self.entries: list[tuple[str, dict[str, Any]]] = []
        """The action and detail of each entry that is as it was written."""
        previous, entries = "", list(db.query("SELECT * FROM log ORDER BY id"))
        for number, entry in enumerate(entries, start=1):
            if entry["hash"] != audit_log.hash_of(entry):
                self._error(f"Entry {entry['id']} no longer gives its hash: it was changed.")
            else:
                self.entries.append((entry["action"], json.loads(entry["detail"])))
            if entry["previous"] != previous:
                self._error(
                    f"Entry {entry['id']} does not follow the one before it: one was removed, added or rewritten."
                )
            elif entry["id"] != number and not self.checks:
                self._error(f"Entry {number} is numbered {entry['id']}.")
            previous = entry["hash"]
        if not self.checks:
            chained = f"Each entry, up to number {len(entries):,}, follows from the one before."
            self.checks.append(Check("log", INTACT, f"{chained} The last hash is {previous}."))

    def _error(self, detail: str) -> None:
        self.checks.append(Check("log", ALTERED, detail))

    def details(self, action: str) -> list[dict[str, Any]]:
        return [detail for done, detail in self.entries if done == action]


def attachments(db: Database, entries: Log) -> Iterator[Check]:
    logged = {detail["sha256"]: detail["text"] for detail in entries.details("attachment")}
    logged |= {sha256: name for _, detail in entries.entries for name, sha256 in detail.get("kept", {}).items()}
    stored = {
        key: hashlib.sha256(content or b"").hexdigest()
        for key, content in db.execute("SELECT sha256, CAST(content AS BLOB) FROM attachments")
    }
    errors = [f"{name} is changed or missing." for sha256, name in logged.items() if stored.get(sha256) != sha256]
    errors += [f"The log has no entry for {sha256}." for sha256 in stored.keys() - logged.keys()]
    if errors or logged:
        yield Check(
            "attachments", ALTERED if errors else INTACT, " ".join(errors) or f"{counted(len(logged), 'file')}."
        )


def strategies(db: Database, entries: Log) -> Iterator[Check]:
    logged = {detail["strategy"]: (detail["name"], detail["sha256"]) for detail in entries.details("strategy")}
    stored = {
        number: (name, hashlib.sha256(text or b"").hexdigest())
        for number, name, text in db.execute("SELECT id, name, CAST(text AS BLOB) FROM strategies")
    }
    unlike = [number for number in sorted(logged.keys() | stored.keys()) if logged.get(number) != stored.get(number)]
    for number in unlike:
        yield Check("strategies", ALTERED, f"Version {number} is not as the log has it.")
    if logged and not unlike:
        yield Check("strategies", INTACT, f"{counted(len(logged), 'version')}.")
