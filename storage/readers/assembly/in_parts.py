"""An import with long tables is checked a few resources at a time, and then streamed a few days at a time."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from engine.arrays import Bools
from engine.market.tables import TABLES, Tables
from engine.market.time_axis import HOUR
from engine.progress import Progress, subrange
from storage.db.batch import Batch
from storage.db.file_coverage import Reach
from storage.readers import limits
from storage.readers.assembly import assemble
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.existing_case import ExistingCase
from storage.readers.mapping.mapping_file import Mapping
from storage.readers.rows import Reading, Rows
from storage.readers.spool import Spool, coded_rows_under, runs_of
from storage.readers.tabular.long_tables import LONG, PARTS, LongTable, part_of, put_aside
from storage.readers.tabular.own_format import PlainTable

_STANDING = -1


def assemble_in_parts(
    readings: Sequence[Reading], held: ExistingCase, report: ImportDiagnostics, progress: Progress, mapping: Mapping
) -> Batch:
    """As `assemble`. Only plain tables are parted, and never a reply's, whose rows are checked against its sender."""
    plain = all(isinstance(each, LongTable | PlainTable) for each in readings)
    if not (plain and any(isinstance(each, LongTable) for each in readings)) or (held.case and not held.correctable):
        return assemble(readings, held, report, progress, mapping)
    report.refuse_if_errors()
    readings = list(map(put_aside, readings))
    counts = sum((each.spool.counts for each in readings if isinstance(each, LongTable)), Counter[int]())
    # Parts in which these files have no row may have some in the case, or in a file that is not parted.
    runs = runs_of({0: 0, PARTS - 1: 0} | dict(counts), limits.ROWS_AT_ONCE)
    if len(runs) == 1:
        return assemble(readings, held, report, progress, mapping)
    whole, spools = Batch(notes=report.notes), dict[str, Spool]()
    for number, run in enumerate(runs):
        some = [
            each.parts(run) if isinstance(each, LongTable) else each
            for each in readings
            if not isinstance(each, LongTable) or any(part in run for part in each.spool.counts)
        ]
        case = held.case and held.case.for_subjects(LONG, partial(_within, run))
        share = subrange(progress, 0.6 * number / len(runs), 0.6 * (number + 1) / len(runs))
        batch = assemble(some, replace(held, case=case), ImportDiagnostics(), share, mapping, partial(_narrowed, run))
        for name in LONG & batch.tables.keys():
            rows = batch.tables.pop(name)
            days = (rows["time"] // (24 * HOUR)).fillna(_STANDING).to_numpy(dtype=np.int64)
            spools.setdefault(name, Spool()).add(rows, days)
        _add(whole, batch)
    whole.notes.append(f"These files were checked in {len(runs)} parts. A note's counts and names may be those of one.")
    return replace(whole, stream=_by_days(spools, subrange(progress, 0.6, 1)))


def _within(run: range, names: Sequence[str]) -> Bools:
    return np.isin(part_of(names), run)


def _narrowed(run: range, rows: Rows) -> Rows | None:
    if rows.table.name not in LONG or rows.frame.empty:
        return rows
    codes, names = pd.factorize(rows.frame[rows.table.subject])
    inside = _within(run, list(names))[codes]
    return rows if inside.all() else rows.take(np.flatnonzero(inside)) if inside.any() else None


def _add(whole: Batch, part: Batch) -> None:
    """Every part has the short tables whole, but for the resources that it adds itself."""
    known = set(map(_kind, whole.notes))
    whole.notes += [n for n in part.notes if _kind(n) not in known or (n in part.missing and n not in whole.notes)]
    whole.missing += [note for note in part.missing if note not in whole.missing]
    whole.dropped = _united(whole.dropped, part.dropped)
    added = {name: rows for name, rows in part.tables.items() if name == "resources" or name not in whole.tables}
    whole.tables = _united(whole.tables, added)
    for name, reaches in part.reaches.items():
        by_place = {reach.place: reach for reach in whole.reaches.get(name, ())}
        for reach in reaches:
            by_place[reach.place] = (
                _widened(by_place[reach.place], reach) if name in LONG and reach.place in by_place else reach
            )
        whole.reaches[name] = list(by_place.values())


def _kind(note: str) -> str:
    """Notes that begin alike but for their figures, their names in lists and their examples are of one kind."""
    return re.sub(r"\d[\d,]*(?= (rows?|gaps?|h)\b)| \(for example .*|(?<=capacity for ).*", "", note)


def _united(one: Tables, other: Tables) -> Tables:
    both = {name: pd.concat([one[name], other[name]]) for name in one.keys() & other.keys()}
    return (
        one
        | other
        | {name: rows.drop_duplicates(list(TABLES[name].key), ignore_index=True) for name, rows in both.items()}
    )


def _widened(one: Reach, other: Reach) -> Reach:
    ends = [*one.span, *other.span]
    subjects = {*one.subjects, *other.subjects} if one.subjects and other.subjects else set()
    span, stages = (min(ends), max(ends)) if ends else (), tuple(sorted({*one.stages, *other.stages}))
    return Reach(
        one.place, one.rows + other.rows, span, one.standing or other.standing, stages, tuple(sorted(subjects))
    )


def _by_days(spools: dict[str, Spool], progress: Progress) -> Iterator[tuple[str, pd.DataFrame]]:
    frames = [
        (name, days) for name, spool in sorted(spools.items()) for days in runs_of(spool.counts, limits.ROWS_AT_ONCE)
    ]
    for number, (name, days) in enumerate(frames):
        progress(number / len(frames), f"Storing {name}")
        yield name, TABLES[name].canonical(coded_rows_under(spools[name], days))
