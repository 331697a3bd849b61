"""What two runs were given that was not the same: rows of inputs, parameters, the period and the version."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from engine.inquiry.tables import INQUIRIES
from engine.market.tables import TABLES, Table
from engine.wording import counted
from storage.case import Case
from storage.presentation import as_text
from storage.runs import Run
from storage.snapshot import Snapshot

PARAMETER = "parameter"
_ROWS_SPELLED = 2


@dataclass(frozen=True)
class Difference:
    what: str
    """An input table, `PARAMETER`, or a setting of the run."""
    subject: str
    before: str
    after: str

    def __str__(self) -> str:
        return f"{self.what} {self.subject}".strip() + f": was {self.before}; is {self.after}."


def subject_column(table: Table) -> str:
    """The column that says whose or what a row is."""
    return next(name for name in table.key if table.column(name).kind == "text")


def between(case: Case, before: Run, after: Run) -> list[Difference]:
    found = [
        Difference(name, "", old, new)
        for (name, old), new in zip(_settings(before).items(), _settings(after).values(), strict=True)
        if old != new
    ]
    if before.rulebook and after.rulebook and before.rulebook.base == after.rulebook.base:
        others = after.rulebook.parameters
        found += [
            Difference(PARAMETER, key, each.text, others[key].text)
            for key, each in before.rulebook.parameters.items()
            if key in others and each.value != others[key].value
        ]
    old, new, zone = case.snapshot(before.revision), case.snapshot(after.revision), case.settings().timezone
    return found + [each for table in TABLES.values() for each in _of_table(table, old, new, zone)]


def as_rows(differences: list[Difference]) -> pd.DataFrame:
    return INQUIRIES["differences"].frame(pd.DataFrame([vars(each) for each in differences]))


def _settings(run: Run) -> dict[str, str]:
    return {
        "rulebook": run.rulebook.base if run.rulebook else run.name,
        "period": f"{run.first} to {run.last}",
        "stage": run.stage,
        "commitment": "on" if run.commit else "off",
        "version": run.engine_version,
    }


def _of_table(table: Table, old: Snapshot, new: Snapshot, zone: str) -> Iterator[Difference]:
    gone, come = new.since(old, table.name)
    column = subject_column(table)
    went, came = (dict(list(rows.groupby(column))) for rows in (gone, come))
    for name in sorted({*gone[column], *come[column]}):
        pair = went.get(name, gone[:0]), came.get(name, come[:0])
        yield Difference(table.name, name, *_in_words(table, pair, zone))


def _in_words(table: Table, pair: tuple[pd.DataFrame, pd.DataFrame], zone: str) -> list[str]:
    """A few rows are spelled out, less what is the same on both sides; more are counted."""
    if max(map(len, pair)) > _ROWS_SPELLED:
        return [counted(len(rows), "row") if len(rows) else "none" for rows in pair]
    cells = [as_text(rows, table.name, zone).drop(columns=subject_column(table)) for rows in pair]
    both = pd.concat(cells)
    shown = [name for name in both.columns if both[name].nunique() > 1 or name == "time" or not all(map(len, pair))]
    return [
        "; ".join(", ".join(f"{name} {row[name]}" for name in shown if row[name]) for _, row in side.iterrows())
        or "none"
        for side in cells
    ]
