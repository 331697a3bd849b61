"""The names and identifiers of a case, and the check that keeps them out of what leaves the building."""

import html
import re
import unicodedata
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from engine import rulebooks
from engine.errors import Refusal
from engine.market.tables import TABLES
from engine.parameters import Rulebook
from storage.db.case import Case
from storage.exports.figures import WITHHELD

OF_OWNERS = ("participant", "parent", "resource", "plant")
OF_PLACES = ("river", "intertie", "bus", "branch", "facility", "constraint", "member")
"""The input columns that hold names. Several participants may share one of the second sort."""

_WORDS_IN_XML = re.compile(r"<(?:t|a:t|c:v|dc:\w+|cp:\w+|vt:lpw?str|odd\w+)(?: [^>]*)?>([^<]+)<")
_SHORTEST_DISTINCTIVE = 4


def in_case(case: Case, revision: int, columns: Iterable[str]) -> set[str]:
    """As the case stood at a revision, and as it stands now."""
    found: set[str] = set()
    for snapshot in map(case.snapshot, {revision, case.revision}):
        for table in TABLES.values():
            if not table.timed and snapshot.holds(table.name) and (named := set(table.names) & set(columns)):
                rows = snapshot.rows(table.name)
                found |= {name for column in named for name in rows[column]}
    return found - {""}


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text)


def _folded(name: str) -> str:
    return " ".join(_plain(name).casefold().replace("_", " ").split())


def among(name: str, others: Iterable[str]) -> bool:
    return _folded(name) in map(_folded, others)


class Names:
    """Finds barred names as whole words, in any case of letters. An allowed name may hold a barred one.

    >>> names = Names({"North Power", "G1"}, allowed={"Far North Power"})
    >>> names.found("Far North Power sold G10 to NORTH_POWER.")
    ['NORTH_POWER']
    """

    def __init__(self, barred: Iterable[str], allowed: Iterable[str] = ()) -> None:
        self._allowed = {name for name in allowed if name.strip()}
        self._free = set(map(_folded, self._allowed))
        self._barred = {name for name in barred if _folded(name) not in ("", *self._free)}
        spellings = sorted({*map(_plain, self._barred | self._allowed)}, key=len, reverse=True)
        options = (r"[\s_]+".join(map(re.escape, name.replace("_", " ").split() or [name])) for name in spellings)
        self._pattern = re.compile(rf"(?<![^\W_])(?:{'|'.join(options) or '(?!)'})(?![^\W_])", re.IGNORECASE)

    def found(self, text: str) -> list[str]:
        return [name for name in self._pattern.findall(_plain(text)) if _folded(name) not in self._free]

    def refuse(self, where: str, texts: Iterable[str], remedy: str) -> None:
        for text in dict.fromkeys(texts):
            if named := self.found(text):
                raise Refusal(f"Nothing was written, because {where} would give away the name {named[0]!r}. {remedy}")

    def refuse_in_rulebook(self, rulebook: Rulebook) -> None:
        """Only what an analyst wrote counts: a zone or a tie may well share its name with a built-in market."""
        written = _wording(rulebook) - _wording(rulebooks.base_of(rulebook))
        self.refuse("the rulebook's wording", sorted(written), "Reword the rulebook's file, and run it again.")

    def refuse_in_finished(self, texts: Iterable[str], rulebook: Rulebook | None, plain_words: bool = False) -> None:
        """The last check, over every word of an export. Offerlens's own words and figures are among them, so it
        passes over names that could be such; those are sought in each text of the case as it goes in."""
        usual = set(map(_folded, self.found("\n".join(_wording(rulebooks.base_of(rulebook)) if rulebook else ()))))
        distinctive = {
            name
            for name in self._barred
            if len(name) >= _SHORTEST_DISTINCTIVE
            and (plain_words or not name.isalpha())
            and not (name.isdigit() and len(name) == _SHORTEST_DISTINCTIVE)
            and _folded(name) not in usual
        }
        remedy = "Take it out of the text that holds it, or give it another name in the case."
        Names(distinctive, self._allowed).refuse("the finished file", texts, remedy)


def _wording(rulebook: Rulebook) -> set[str]:
    message = {rulebook.name, rulebook.title, rulebook.source}
    for key, each in rulebook.parameters.items():
        message |= {key, each.meaning, each.clause, each.unit}
    return message | {text for test in rulebook.tests.values() for text in (test.title, test.clause, test.formula)}


def in_workbook(path: Path) -> Iterator[str]:
    """The text of every part: cells, charts, page headings and properties."""
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            yield from map(html.unescape, _WORDS_IN_XML.findall(archive.read(member).decode()))


def without_names(rulebook: Rulebook, own: set[str]) -> Rulebook:
    """An analyst may have put names into a parameter, such as the plants that are exempt."""
    usual, parameters = rulebooks.base_of(rulebook).parameters, dict(rulebook.parameters)
    for key, each in parameters.items():
        before = usual[key].value if key in usual else None
        if isinstance(each.value, list):
            kept = [name for name in each.value if name in own or (isinstance(before, list) and name in before)]
            value: object = kept + [f"[{WITHHELD}]"] * (len(kept) < len(each.value))
            parameters[key] = each.model_copy(update={"value": value})
        elif isinstance(each.value, str) and each.value not in (before, *each.choices):
            parameters[key] = each.model_copy(update={"value": f"[{WITHHELD}]"})
    return rulebook.model_copy(update={"parameters": parameters})
