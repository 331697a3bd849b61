"""One spelling for each name. "Cedar" and "CEDAR" as two participants would hide a portfolio from every test."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.formatting import listed
from engine.market.tables import TABLES
from storage.db.group_keys import among
from storage.readers.diagnostics import ImportDiagnostics, quoted
from storage.readers.existing_case import ExistingCase
from storage.readers.rows import Rows

_FAMILIES = {"parent": "participant", "from_bus": "bus", "to_bus": "bus", "from_zone": "zone", "to_zone": "zone"} | {
    name: name
    for name in ("resource", "participant", "plant", "river", "zone", "intertie", "bus", "location", "market")
}
"""For each column of names, the kind of thing that it names."""
_DECLARED = {"resources": "resource", "buses": "bus"}
_Spellings = dict[tuple[str, str], set[str]]
"""The spellings in use, by kind of thing and folded name."""


def folded(name: str) -> str:
    """
    >>> folded("BIRCH  Power, Inc.") == folded("Birch Power Inc"), folded("G1.1") == folded("G11")
    (True, False)
    """
    name = unicodedata.normalize("NFKC", name).casefold()
    return " ".join(re.sub(r"[.,](?!\d)", " ", name).split())


def spelt_as(names: "pd.Series[str]", known: Collection[str]) -> "pd.Series[str]":
    """For rows that are streamed, and so follow the resources once those have been given one spelling."""
    if not (others := set(names.unique()) - set(known)):
        return names
    spellings = {folded(name): name for name in known}
    return names.replace({name: spellings.get(folded(name), name) for name in others})


def with_one_spelling(parts: list[Rows], held: ExistingCase, report: ImportDiagnostics) -> list[Rows]:
    """The case's spelling holds, or else the commonest in the first table that has the name."""
    parts = [_declared_as_held(part, parts, held, report) for part in parts]
    known: _Spellings = {}
    for name, frame in held.tables.items():
        key = list(TABLES[name].key)
        # A row that is being replaced has no say, or no spelling could ever be corrected.
        replaced = [
            (origin.lacks, among(frame, part.frame, [each for each in key if each not in origin.lacks]))
            for part in parts
            if part.table.name == name
            for origin in part.origins[:1]
        ]
        for column in _FAMILIES.keys() & set(frame):
            staying = np.ones(len(frame), dtype=bool)
            for lacks, rows in replaced:
                staying &= ~rows | (column in lacks)
            _learn(known, column, frame[column][staying])
    for part in parts:
        if (column := _DECLARED.get(part.table.name, "")) and not part.origins[0].amends:
            _learn(known, column, part.frame[column])
    for number in sorted(range(len(parts)), key=lambda number: list(TABLES).index(parts[number].table.name)):
        for column in parts[number].table.names:
            if column in _FAMILIES:
                parts[number] = _respelt(parts[number], column, known, report)
    return parts


def _declared_as_held(part: Rows, parts: list[Rows], held: ExistingCase, report: ImportDiagnostics) -> Rows:
    """A resource listed again in capitals is the same one. Two that one import lists side by side are two."""
    column = _DECLARED.get(part.table.name)
    if not column:
        return part
    known: _Spellings = {}
    _learn(known, column, held.table(part.table.name)[column])
    listed_now: _Spellings = {}
    for other in (other for other in parts if other.table is part.table and not other.origins[0].amends):
        _learn(listed_now, column, other.frame[column])
    twins = {key: spellings for key, spellings in listed_now.items() if len(spellings) > 1}
    return _respelt(part, column, known | twins, report)


def _learn(known: _Spellings, column: str, names: "pd.Series[str]") -> None:
    for name in names.unique():
        known.setdefault((_FAMILIES[column], folded(name)), set()).add(name)


def _respelt(part: Rows, column: str, known: _Spellings, report: ImportDiagnostics) -> Rows:
    changes = {}
    for name in _commonest_first(part.frame[column]):
        spellings = known.setdefault((_FAMILIES[column], folded(name)), {name})
        if len(spellings) == 1 and name not in spellings:
            changes[name] = min(spellings)
    if not changes:
        return part
    pairs = listed(f"{quoted(name)} as {quoted(spelling)}" for name, spelling in changes.items())
    report.note(
        f"{part.origins[0].place}: names that differ only in letter case, spaces or stops were taken as one "
        f"{_FAMILIES[column]}: {pairs}. A mapping's exact_names keeps them apart."
    )
    return replace(part, frame=part.frame.assign(**{column: part.frame[column].replace(changes)}))


def _commonest_first(names: "pd.Series[str]") -> list[str]:
    """Of spellings equally common, the plainest comes first."""
    counts = {str(name): count for name, count in names.value_counts().items()}

    def rank(name: str) -> tuple[int, bool, bool, int, str]:
        odd_letters = not unicodedata.is_normalized("NFKC", name)
        return -counts[name], odd_letters, name.isupper() or name.islower(), len(name), name

    return sorted(filter(None, counts), key=rank)
