"""Stored runs: what was asked, of which inputs, by which versions, and what came out."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
from sqlite_utils import Database

from engine import VERSION, rulebooks
from engine.dispatch.solvers.unit_limits import MipOptions
from engine.parameters import Rulebook
from engine.replay.strategy import Strategy
from engine.results.tables import BULK, NUMERIC_KINDS, RESULTS, Result, ResultChunk, ResultTable, summary_table
from engine.run import RunRequest
from storage.db import audit_log, digests, run_blocks, sql, strategies

_SQL_TYPES = {"time": "INTEGER", "count": "INTEGER", "flag": "INTEGER", "text": "TEXT", "date": "TEXT", "any": ""}

_LIBRARIES = "numpy", "pandas", "scipy", "tzdata"

PARTS = "parts"
"""In the log's entry for a run or an admission, the numbers of the episodes that admissions part."""
NAME = "name_run"
"""The log's entry that gives a run its name. It is kept nowhere else."""
REUSED = "reused_run"
FACTS = ("seconds", "run", "rulebook", "revision", "version", REUSED)
"""The keys of the summary that tell of the run itself, and not of the market."""


@dataclass(frozen=True)
class Run:
    id: int
    at: str
    revision: int
    rulebook: Rulebook | None
    """None for a plain dispatch, and for a replay."""
    strategies: tuple[Strategy, ...] = field(default=(), kw_only=True)
    """Those that it replayed."""
    first: date
    last: date
    stage: str
    solver: str
    engine_version: str
    libraries: dict[str, str]
    seconds: float
    commit: bool | None = None
    effort: MipOptions = field(default_factory=MipOptions)
    calibrate: bool = False
    rulebook_sha256: str = ""
    """Of the text as stored. Written out again, a rulebook would show the fields that later versions add."""
    title: str = ""
    """The name that the analyst gave it. It may name anyone, so it stays out of whatever leaves the office."""

    @property
    def name(self) -> str:
        return self.rulebook.name if self.rulebook else "replay" if self.strategies else "dispatch"

    @property
    def label(self) -> str:
        """As it is listed wherever a run is chosen."""
        what = f"{self.title} ({self.name})" if self.title else self.name
        return f"Run {self.id}: {what}, {self.first} to {self.last}, revision {self.revision}"

    @property
    def package(self) -> str:
        """The name and version of the one that brought its rulebook, if any did."""
        return "; ".join(f"{name} {number}" for name, number in self.libraries.items() if name not in _LIBRARIES)

    @property
    def request(self) -> RunRequest:
        return RunRequest(
            self.rulebook,
            self.first,
            self.last,
            self.stage,
            self.solver,
            self.commit,
            self.effort,
            strategies=self.strategies,
            calibrate=self.calibrate,
        )

    @property
    def rerun_request(self) -> RunRequest:
        """The request for today's version, whose rulebook may have gained parameters."""
        return replace(self.request, rulebook=self.rulebook and rulebooks.with_new_defaults(self.rulebook))


def list_runs(db: Database, only: int | None = None) -> list[Run]:
    runs, titles = [], {detail["run"]: detail["name"] for detail in audit_log.details(db, NAME)}
    for row in db.query("SELECT * FROM runs WHERE id = coalesce(?, id) ORDER BY id", [only]):
        row["strategies"] = strategies.of_run(db, row["id"])
        row["rulebook_sha256"] = hashlib.sha256(row["rulebook"].encode()).hexdigest() if row["rulebook"] else ""
        row["rulebook"] = rulebooks.from_stored(row["rulebook"]) if row["rulebook"] else None
        row["first"], row["last"] = date.fromisoformat(row["first"]), date.fromisoformat(row["last"])
        effort = json.loads(row.pop("commitment"))
        row["commit"], row["calibrate"] = effort.pop("commit"), effort.pop("calibrate", False)
        row["effort"] = MipOptions(**effort)
        runs.append(Run(**row | {"libraries": json.loads(row["libraries"]), "title": titles.get(row["id"], "")}))
    return runs


def library_versions(rulebook: Rulebook | None) -> dict[str, str]:
    """With that of any package that brings the rulebook."""
    package = rulebooks.package_of(rulebook.base) if rulebook else None
    return {name: version(name) for name in _LIBRARIES} | ({package.distribution: package.version} if package else {})


def result_digests(result: Result) -> dict[str, str]:
    """The digest of each table that has rows."""
    of_rows = {name: digests.of_result(name, rows) for name, rows in result.tables.items() if len(rows)}
    bulk = {block.table for block in result.blocks}
    return of_rows | {name: digests.of_blocks(each for each in result.blocks if each.table == name) for name in bulk}


def add(
    db: Database,
    revision: int,
    request: RunRequest,
    result: Result,
    parts: list[dict[str, Any]],
    seconds: float,
    reused: int | None = None,
    written: Mapping[str, int] | None = None,
) -> Run:
    """`written` says how many of a table's first rows the run has been given already."""
    summary = dict(result["summary"].to_numpy())
    rulebook = request.rulebook.model_dump_json() if request.rulebook else None
    number = next_number(db)
    db.table("runs").insert(
        {
            "id": number,
            "at": audit_log.now(),
            "revision": revision,
            "rulebook": rulebook,
            "first": summary["from"],
            "last": summary["to"],
            "stage": summary["stage"],
            "solver": request.solver,
            "commitment": json.dumps(
                {"commit": request.commit, "calibrate": request.calibrate} | asdict(request.effort)
            ),
            "engine_version": VERSION,
            "libraries": json.dumps(library_versions(request.rulebook)),
            "seconds": seconds,
        }
    )
    strategies.attach(db, number, request.strategies)
    [run] = list_runs(db, number)
    facts = {
        "seconds": round(seconds, 3),
        "run": run.id,
        "rulebook": run.name,
        "revision": revision,
        "version": VERSION,
    }
    tables = result.tables | {"summary": summary_table(summary | facts | ({REUSED: reused} if reused else {}))}
    for name, rows in tables.items():
        add_rows(db, number, name, rows.iloc[(written or {}).get(name, 0) :])
    series = cache(json.dumps)
    db.conn.executemany(
        'INSERT INTO run_blocks (run, name, start, "end", series, data) VALUES (?, ?, ?, ?, ?, ?)',
        [(run.id, block.table, block.start, block.end, series(block.names), block.data) for block in result.blocks],
    )
    detail = {"run": run.id, "revision": revision, "rulebook": run.name, "rulebook_sha256": run.rulebook_sha256}
    if run.strategies:
        detail["strategies_sha256"] = [strategy.sha256 for strategy in run.strategies]
    asked = {name: value for name, value in db.table("runs").get(run.id).items() if name not in ("id", "rulebook")}
    detail |= {"asked": asked, "results": result_digests(Result(tables, result.blocks))}
    audit_log.append(db, "run", detail | {"version": VERSION, "findings": summary.get("findings"), PARTS: parts})
    return run


def next_number(db: Database) -> int:
    return int(db.execute("SELECT coalesce(max(id), 0) + 1 FROM runs").fetchone()[0])


def add_rows(db: Database, run: int, table: str, rows: pd.DataFrame) -> None:
    if len(rows):
        _ensure_table(db, RESULTS[table])
        sql.insert(db, f"run_{table}", rows.assign(run=run))


def _ensure_table(db: Database, table: ResultTable) -> None:
    name = f"run_{table.name}"
    types = {column: _SQL_TYPES.get(kind, "REAL") for column, kind in table.columns.items()}
    sql.ensure_table(db, name, {"run": "INTEGER"} | types)
    db.table(name).create_index(["run", "time"] if "time" in table.columns else ["run"], if_not_exists=True)


def _stored_columns(db: Database, table: ResultTable) -> dict[str, bool]:
    """The table's columns that exist in the case, and whether each is numeric."""
    held = db.table(f"run_{table.name}").columns_dict
    return {column: kind in (*NUMERIC_KINDS, "flag") for column, kind in table.columns.items() if column in held}


def stored(db: Database, run: int) -> Result:
    """All of a run, in the order in which it was written."""
    result = Result()
    for name, table in RESULTS.items():
        if columns := _stored_columns(db, table):
            rest = f'FROM "run_{name}" WHERE run = ? ORDER BY rowid'
            result.tables[name] = table.frame(sql.select(db, columns, rest, [run]))
    query = 'SELECT name, start, "end", series, data FROM run_blocks WHERE run = ?'
    for name, first, last, series, data in db.execute(query, [run]).fetchall():
        result.blocks.append(ResultChunk(name, first, last, tuple(json.loads(series)), data))
    return result


def rows(db: Database, run: int, name: str, start: float = -np.inf, end: float = np.inf) -> Iterator[pd.DataFrame]:
    """A result table in one piece or more, always at least one. The period applies where it has a `time`."""
    table = RESULTS[name]
    period: list[Any] = [float(start), float(end)]
    if name in BULK:
        yield table.frame()
        for block in run_blocks.between(db, run, name, start, end):
            day = block.rows()
            yield day[(day["time"] >= start) & (day["time"] < end)]
        return
    columns = _stored_columns(db, table)
    if not columns:
        yield table.frame()
    elif "time" in columns:
        rest = f'FROM "run_{name}" WHERE run = ? AND time >= ? AND time < ? ORDER BY time, rowid'
        yield table.frame(sql.select(db, columns, rest, [run, *period]))
    else:
        yield table.frame(sql.select(db, columns, f'FROM "run_{name}" WHERE run = ? ORDER BY rowid', [run]))
