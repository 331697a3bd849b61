"""One spelling for each name. "Cedar" and "CEDAR" as two participants would hide a portfolio from every test."""

import re
import unicodedata
from dataclasses import replace

import pandas as pd

from engine.market.tables import TABLES
from storage.readers.held import Held
from storage.readers.report import Report, listed, quoted
from storage.readers.rows import Rows

_FAMILIES = {"parent": "participant", "from_bus": "bus", "to_bus": "bus"} | {
    name: name
    for name in ("resource", "participant", "plant", "river", "zone", "intertie", "bus", "location", "market")
}
"""For each column of names, the kind of thing that it names."""


def folded(name: str) -> str:
    """
    >>> folded("BIRCH  Power, Inc.") == folded("Birch Power Inc"), folded("G1.1") == folded("G11")
    (True, False)
    """
    name = unicodedata.normalize("NFKC", name).casefold()
    return " ".join(re.sub(r"[.,](?!\d)", " ", name).split())


def with_one_spelling(parts: list[Rows], held: Held, report: Report) -> list[Rows]:
    """The case's spelling holds, or else the commonest in the first file that has the name. Declared keys stay."""
    known: dict[tuple[str, str], list[str]] = {}

    def learn(column: str, names: "pd.Series[str]") -> None:
        for name in names.unique():
            spellings = known.setdefault((_FAMILIES[column], folded(name)), [])
            spellings += [name] * (name not in spellings)

    for name, frame in held.tables.items():
        key = list(TABLES[name].key)
        for part in parts:
            if part.table.name == name:
                frame = frame[~pd.MultiIndex.from_frame(frame[key]).isin(pd.MultiIndex.from_frame(part.frame[key]))]
        for column in _FAMILIES.keys() & set(frame):
            learn(column, frame[column])
    for part in parts:
        for column in _declared(part):
            learn(column, part.frame[column])

    settled = dict(enumerate(parts))
    for number, part in sorted(settled.items(), key=lambda each: list(TABLES).index(each[1].table.name)):
        for column in [name for name in part.table.names if name in _FAMILIES and name not in _declared(part)]:
            changes = {}
            for name in _commonest_first(part.frame[column]):
                spellings = known.setdefault((_FAMILIES[column], folded(name)), [name])
                if len(spellings) == 1 and name not in spellings:
                    changes[name] = spellings[0]
            if changes:
                part = replace(part, frame=part.frame.assign(**{column: part.frame[column].replace(changes)}))
                said = listed(f"{quoted(name)} as {quoted(spelling)}" for name, spelling in changes.items())
                report.note(
                    f"{part.origins[0].place}: names that differ only in letter case, spaces or stops were taken as "
                    f"one {_FAMILIES[column]}: {said}. A mapping's exact_names keeps them apart."
                )
        settled[number] = part
    return list(settled.values())


def _commonest_first(names: "pd.Series[str]") -> list[str]:
    """Of spellings equally common, the plainest comes first."""
    counts = {str(name): count for name, count in names.value_counts().items()}

    def rank(name: str) -> tuple[int, bool, bool, int, str]:
        odd_letters = not unicodedata.is_normalized("NFKC", name)
        return -counts[name], odd_letters, name.isupper() or name.islower(), len(name), name

    return sorted(filter(None, counts), key=rank)


def _declared(part: Rows) -> list[str]:
    return {"resources": ["resource"], "buses": ["bus"]}.get(part.table.name, [])
