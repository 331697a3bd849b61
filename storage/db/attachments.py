"""Whole files in the case, each stored once under its digest. The log says what each is."""

import hashlib

from sqlite_utils import Database


def add(db: Database, content: bytes) -> str:
    sha256 = hashlib.sha256(content).hexdigest()
    db.execute("INSERT OR IGNORE INTO attachments VALUES (?, ?)", [sha256, content])
    return sha256


def read(db: Database, sha256: str) -> bytes | None:
    found = db.execute("SELECT CAST(content AS BLOB) FROM attachments WHERE sha256 = ?", [sha256]).fetchone()
    return found[0] if found else None
