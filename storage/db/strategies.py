"""Replay strategies in the case. Saving one again adds a version: a run names the version that it read."""

from collections.abc import Sequence

from sqlite_utils import Database

from engine.replay.strategy import Strategy
from storage.db import audit_log


def latest(db: Database) -> dict[str, Strategy]:
    """The latest version of each strategy, by name. The last one saved comes first."""
    query = "SELECT name, text FROM strategies WHERE id IN (SELECT max(id) FROM strategies GROUP BY name) ORDER BY -id"
    return {name: Strategy.from_toml(text) for name, text in db.execute(query).fetchall()}


def save(db: Database, strategy: Strategy) -> int:
    """Save a strategy, unless it is unchanged, and return the number of its version."""
    text = strategy.to_toml()
    last = db.execute("SELECT id, text FROM strategies WHERE name = ? ORDER BY -id LIMIT 1", [strategy.name]).fetchone()
    if last and last[1] == text:
        return int(last[0])
    query = "INSERT INTO strategies (at, name, text) VALUES (?, ?, ?)"
    number = int(db.execute(query, [audit_log.now(), strategy.name, text]).lastrowid or 0)
    audit_log.append(db, "strategy", {"strategy": number, "name": strategy.name, "sha256": strategy.sha256})
    return number


def attach(db: Database, run: int, strategies: Sequence[Strategy]) -> None:
    """Record a run's strategies. The first is saved last, so that it becomes the case's latest."""
    for place, strategy in reversed(list(enumerate(strategies))):
        db.table("replays").insert({"run": run, "place": place, "strategy": save(db, strategy)})


def of_run(db: Database, run: int) -> tuple[Strategy, ...]:
    query = "SELECT text FROM replays JOIN strategies ON id = strategy WHERE run = ? ORDER BY place"
    return tuple(Strategy.from_toml(text) for (text,) in db.execute(query, [run]).fetchall())
