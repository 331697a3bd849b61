"""Each stored run against its digests in the log, and then against the same run made today."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from sqlite_utils import Database

from engine import VERSION
from engine.analysis import compare_rulebooks
from engine.errors import Refusal
from engine.formatting import counted
from engine.progress import Progress, subrange
from engine.results.tables import BULK, NUMERIC_KINDS, RESULTS, Result, ResultChunk
from storage.db import runs
from storage.db.consultation.numbering import renumbered
from storage.db.runs import Run
from storage.db.snapshot import Snapshot
from storage.services.verify.chain import Log
from storage.services.verify.checks import ALTERED, CORRECTED, DIFFERS, SAME, UNREADABLE, Check
from storage.services.verify.inputs import Spoiled
from storage.text.labels import plain_number

_TOLERANCE: dict[str, Any] = {"rtol": 1e-10, "atol": 1e-5, "equal_nan": True}
"""Another processor may add in another order. This is far below a cent or a kilowatt."""


def check(db: Database, log: Log, spoiled: Spoiled, progress: Progress) -> Iterator[Check]:
    logged = {detail["run"]: detail for detail in log.details("run")}
    held = {row["id"]: row for row in db.query("SELECT * FROM runs")}
    numbers = sorted(logged.keys() | held.keys())
    waiting: dict[int, Result] = {}
    for index, number in enumerate(numbers):
        subject, step = f"run {number}", subrange(progress, index / len(numbers), (index + 1) / len(numbers))
        step(0, f"Checking {subject}")
        if number not in logged or number not in held:
            yield Check(subject, ALTERED, "It is missing from " + ("runs." if number in logged else "the log."))
            continue
        try:
            run, stored = runs.list_runs(db, number)[0], runs.stored(db, number)
            errors = [*_request_errors(run, held[number], logged[number]), *_result_errors(stored, logged[number])]
        except UNREADABLE:
            errors = ["What is stored of it cannot be read."]
        if errors:
            yield Check(subject, ALTERED, " ".join(errors))
        else:
            yield Check(subject, *_repeated(db, run, stored, spoiled, waiting, step))


def _request_errors(run: Run, row: dict[str, Any], logged: dict[str, Any]) -> Iterator[str]:
    if changed := [name for name, value in logged["asked"].items() if row[name] != value]:
        yield f"In runs, its {', '.join(changed)} no longer agrees with the log."
    if run.rulebook_sha256 != logged["rulebook_sha256"]:
        yield "Its rulebook no longer gives its digest."
    if [strategy.sha256 for strategy in run.strategies] != logged.get("strategies_sha256", []):
        yield "Its strategies no longer give their digests."


def _result_errors(stored: Result, logged: dict[str, Any]) -> Iterator[str]:
    now, then = runs.result_digests(stored), logged["results"]
    # A table that this version does not know is one that it cannot vouch for, or against.
    if changed := [name for name in RESULTS if now.get(name) != then.get(name)]:
        yield f"These stored results no longer give their digests: {', '.join(changed)}."


def _made_together(db: Database, run: Run, stored: Result) -> list[Run]:
    """Runs that compare rulebooks hold tables made from them all. They are known by the time that they share."""
    if compare_rulebooks.SUMMARY_KEY not in set(stored["summary"]["key"]):
        return [run]
    found = db.execute(
        "SELECT id FROM runs WHERE revision = ? AND seconds = ? ORDER BY id", [run.revision, run.seconds]
    )
    return [runs.list_runs(db, number)[0] for (number,) in found.fetchall()]


def _repeated(
    db: Database, run: Run, stored: Result, spoiled: Spoiled, waiting: dict[int, Result], progress: Progress
) -> tuple[str, str]:
    """`waiting` holds the results of runs that were repeated along with an earlier one."""
    other_version = run.engine_version != VERSION
    altered: list[str] = []
    try:
        snapshot = Snapshot(db, run.revision)
        altered = sorted({table for revision in snapshot.lineage for table in spoiled.get(revision, [])})
        if run.id not in waiting:
            group, doing = _made_together(db, run, stored), f"Repeating run {run.id}"
            fresh = compare_rulebooks.run_all(
                snapshot, [each.rerun_request for each in group], lambda done, _: progress(done, doing)
            )
            waiting |= {each.id: result for each, result in zip(group, fresh, strict=True)}
        by_rank = renumbered(stored, range(1, len(stored["episodes"]) + 1))
        unlike = list(_differences(by_rank, waiting.pop(run.id), other_version))
    except UNREADABLE as error:
        if not (
            spoiled or isinstance(error, Refusal) or compare_rulebooks.SUMMARY_KEY in set(stored["summary"]["key"])
        ):
            raise
        unlike = [f"It cannot be repeated: {error}" if isinstance(error, Refusal) else "It cannot be repeated."]
    message = " ".join(unlike)
    if altered:
        return (
            DIFFERS if unlike else SAME,
            f"It read {', '.join(altered)}, since altered. {message or 'No result moves.'}",
        )
    if not unlike:
        return SAME, f"{run.name}, {run.first} to {run.last}: stored as it was made, and the same when repeated."
    if other_version and not spoiled:
        made = f"It was made by Offerlens {run.engine_version}, and this is {VERSION}."
        return CORRECTED, f"Its inputs and stored results are intact. {made} {message}"
    today = runs.library_versions(run.rulebook)
    moved = [
        f"{name} {then} (now {today.get(name, 'not installed')})"
        for name, then in run.libraries.items()
        if today.get(name) != then
    ]
    return DIFFERS, message + (f" It was made with {', '.join(moved)}." if moved else "")


def _differences(stored: Result, fresh: Result, other_version: bool) -> Iterator[str]:
    """Tables and columns that another version did not fill in are no difference."""
    for name, table in RESULTS.items():
        if name in BULK:
            old, new = ({each.start: each for each in side.blocks if each.table == name} for side in (stored, fresh))
            days = sum(not same_block(old.get(start), new.get(start)) for start in old.keys() | new.keys())
            if days and (old or not other_version):
                yield f"{name} differs on {counted(days, 'day')}."
        elif name == "summary":
            then, now = dict(stored[name].to_numpy()), dict(fresh[name].to_numpy())
            if keys := [key for key in now if key in then and not _same_figure(then[key], now[key])]:
                yield f"summary differs in {', '.join(keys)}."
        elif name == "notes" and sorted(stored[name]["note"]) == sorted(fresh[name]["note"]):
            continue
        elif len(stored[name]) or name in ("findings", "episodes") or (len(fresh[name]) and not other_version):
            error = _unlike(table.frame(stored[name]), table.frame(fresh[name]), table.columns, other_version)
            if error:
                yield f"{name} {error}."


def same_block(old: ResultChunk | None, new: ResultChunk | None) -> bool:
    if old is None or new is None or old == new:
        return old == new
    # The same figures may have been compressed to other bytes. A column that one side lacks came with a later version.
    return old.names == new.names and all(
        then.shape == now.shape and np.allclose(then, now, **_TOLERANCE)
        for then, now in zip(old.columns(), new.columns(), strict=False)
    )


def _same_figure(then: Any, now: Any) -> bool:
    if isinstance(then, str) or isinstance(now, str):
        return bool(then == now)
    return bool(np.isclose(*np.array([then, now], dtype=float), **_TOLERANCE))


def _unlike(then: pd.DataFrame, now: pd.DataFrame, kinds: dict[str, str], other_version: bool) -> str:
    if len(then) != len(now):
        return f"had {counted(len(then), 'row')} and has {len(now):,} now"
    differing = {}
    for name, kind in kinds.items():
        old, new = then[name].to_numpy(), now[name].to_numpy()
        if kind in NUMERIC_KINDS:
            unequal, unfilled = ~np.isclose(old, new, **_TOLERANCE), bool(np.isnan(old).all())
        elif kind == "any":
            unequal, unfilled = ~np.array(list(map(_same_figure, old, new)), dtype=bool), False
        else:
            unequal, unfilled = old != new, kind != "flag" and not old.any()
        if unequal.any() and not (other_version and unfilled):
            differing[name] = unequal
    if not differing:
        return ""
    name, row = next((name, int(unequal.argmax())) for name, unequal in differing.items())
    was, is_now = (
        plain_number(each) if isinstance(each, float) else each for each in (then[name][row], now[name][row])
    )
    rows = counted(int(np.any(list(differing.values()), axis=0).sum()), "row")
    return f"differs in {rows} ({', '.join(differing)}): in row {row + 1}, {name} was {was} and is {is_now}"
