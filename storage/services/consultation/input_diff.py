"""The differences between what two runs were given: rows of inputs, parameters, the period and the version."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from engine.analysis.tables import ANALYSIS_TABLES
from engine.formatting import counted
from engine.market.tables import TABLES, Table
from storage.db.case import Case
from storage.db.runs import Run
from storage.db.snapshot import Snapshot
from storage.text.labels import as_text, words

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
    return ANALYSIS_TABLES["differences"].frame(pd.DataFrame([vars(each) for each in differences]))


def value_by_value(old: Snapshot, new: Snapshot, zone: str) -> pd.DataFrame:
    """Each value that differs, as text: its `table`, `subject`, the rest of its row's key, and its `column`."""
    found = []
    for table in TABLES.values():
        subject, sides = table.subject, []
        for rows in new.since(old, table.name):
            cells = as_text(rows, table.name, zone)
            keys = [tuple(key) for key in cells[list(table.key)].to_numpy()]
            # Rows that share a key, as positions may, are paired in their order.
            turns = cells.groupby(list(table.key)).cumcount()
            sides.append(dict(zip(zip(keys, turns, strict=True), cells.to_dict("records"), strict=True)))
        for row in sides[0] | sides[1]:
            key, (was, now) = dict(zip(table.key, row[0], strict=True)), (side.get(row, {}) for side in sides)
            which = _which({name: value for name, value in key.items() if name != subject})
            found += [
                (table.name, key[subject], which, name, was.get(name, ""), now.get(name, ""))
                for name in table.names
                if name not in key and was.get(name, "") != now.get(name, "")
            ]
    return pd.DataFrame(found, columns=["table", "subject", "row", "column", "before", "after"], dtype="str")


def _which(key: dict[str, str]) -> str:
    """An hour is the usual length of a row, and goes unsaid."""
    message = {name: value for name, value in key.items() if value and (name, value) != ("minutes", "60")}
    return ", ".join(value if name == "time" else f"{words(name).lower()} {value}" for name, value in message.items())


def _settings(run: Run) -> dict[str, str]:
    return {
        "rulebook": run.rulebook.base if run.rulebook else run.name,
        "period": f"{run.first} to {run.last}",
        "stage": run.stage,
        "commitment": "on" if run.commit else "off",
        "calibration": "on" if run.calibrate else "off",
        "version": run.engine_version,
    }


def _of_table(table: Table, old: Snapshot, new: Snapshot, zone: str) -> Iterator[Difference]:
    gone, come = new.since(old, table.name)
    column = table.subject
    went, came = (dict(list(rows.groupby(column))) for rows in (gone, come))
    for name in sorted({*gone[column], *come[column]}):
        pair = went.get(name, gone[:0]), came.get(name, come[:0])
        yield Difference(table.name, name, *_in_words(table, pair, zone))


def _in_words(table: Table, pair: tuple[pd.DataFrame, pd.DataFrame], zone: str) -> list[str]:
    """A few rows are spelled out, less what is the same on both sides; more are counted."""
    if max(map(len, pair)) > _ROWS_SPELLED:
        return [counted(len(rows), "row") if len(rows) else "none" for rows in pair]
    cells = [as_text(rows, table.name, zone).drop(columns=table.subject) for rows in pair]
    both = pd.concat(cells)
    shown = [name for name in both.columns if both[name].nunique() > 1 or name == "time" or not all(map(len, pair))]
    return [
        "; ".join(", ".join(f"{name} {row[name]}" for name in shown if row[name]) for _, row in side.iterrows())
        or "none"
        for side in cells
    ]
