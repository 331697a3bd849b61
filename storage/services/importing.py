"""From files or typed cells to a new revision of a case, all or nothing."""

from collections import Counter
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import pandas as pd

from engine.errors import Refusal
from engine.formatting import first_few, listed
from engine.market.tables import TABLES, Tables
from engine.progress import Progress, no_progress, subrange
from storage.db.batch import Batch
from storage.db.case import Case
from storage.db.revisions import Imported
from storage.readers import AmbiguousInput, ExistingCase, read_cells, read_files
from storage.readers.mapping.mapping_file import NO_MAPPING, Mapping
from storage.services.consultation import replies


class UnreviewedReply(Exception):
    """The files are a participant's reply, which the analyst is to see first."""


def held_in(case: Case, correctable: bool = False) -> ExistingCase:
    snapshot = case.snapshot()
    untimed = [name for name, table in TABLES.items() if not table.timed and snapshot.holds(name)]
    tables = {name: TABLES[name].canonical(snapshot.rows(name)) for name in untimed}
    times = [time for name in TABLES for time in snapshot.span(name) or ()]
    return ExistingCase(tables, bool(times), (min(times), max(times)) if times else None, snapshot, correctable)


def held_by(path: Path) -> ExistingCase:
    """What an import into this case, which may not exist yet, would be checked against."""
    if not path.exists():
        return ExistingCase()
    with Case.open(path) as case:
        return replace(held_in(case), case=None)


@dataclass(frozen=True)
class Trial:
    """What an import would add and drop."""

    batch: Batch
    heads: Tables
    """The first rows of each table, streamed or not."""
    counts: Counter[str]


def tried(path: Path, files: Sequence[Path], progress: Progress, mapping: Mapping, shown: int) -> Trial:
    """With `shown` rows of each table, or the refusal of `import_files`. Nothing is changed."""
    with Case.open(path) if path.exists() else nullcontext() as case:
        batch = read_files(files, held_in(case, correctable=True) if case else ExistingCase(), progress, mapping)
        trial = Trial(batch, {}, Counter())
        for name, rows in chain(batch.tables.items(), (each for each in batch.stream if len(each[1]))):
            trial.heads.setdefault(name, rows.head(shown).copy())
            trial.counts[name] += len(rows)
        return trial


def import_files(
    path: Path,
    files: Sequence[Path],
    progress: Progress = no_progress,
    mapping: Mapping = NO_MAPPING,
    review: bool = False,
) -> Imported:
    """The case is created if it is missing. Files that hold a participant's answers are taken as its reply."""
    with Case.open(path, create=True) as case, case.transaction():
        batch = read_files(files, held_in(case, correctable=True), subrange(progress, 0, 0.6), mapping)
        if batch.answers is not None:
            if review:
                raise UnreviewedReply
            return replies.take(case, batch, None, subrange(progress, 0.6, 1))
        description = f"Imported {first_few((file.absolute().name for file in files), 3)}"
        if batch.dropped:
            description += f", and dropped rows of {listed(batch.dropped)}"
        return case.add(batch, "import", description, subrange(progress, 0.6, 1))


def import_reply(
    path: Path, files: Sequence[Path], participant: str | None, progress: Progress = no_progress
) -> Imported:
    """As `import_files`, but refused if it would change anything that is not the participant's."""
    with Case.open(path) as case, case.transaction():
        batch = read_files(files, held_in(case), subrange(progress, 0, 0.6))
        return replies.take(case, batch, participant, subrange(progress, 0.6, 1))


def edit(path: Path, table: str, cells: pd.DataFrame, seen: int | None = None) -> Imported:
    """Add or change rows, given as text, with the checks that a file gets. `Case.restore` undoes it."""
    with Case.open(path) as case, case.transaction():
        case.require_at(seen)
        try:
            batch = read_cells(table, cells, held_in(case))
        except AmbiguousInput as ambiguity:
            raise Refusal(ambiguity.causes) from None  # an import's options do not apply to typed cells
        return case.add(batch, "edit", f"Edited {table}")
