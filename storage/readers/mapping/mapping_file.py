"""A mapping: the choices for the files of an import. It is kept as TOML, and `--set` changes one key of it."""

import re
import tomllib
from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass, field, fields
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from engine.errors import Refusal
from engine.formatting import listed
from engine.market.settings import parse_setting
from engine.market.tables import TABLES
from engine.toml_text import toml_value
from storage.db.output_files import output
from storage.files.atomic import text_of
from storage.readers.cells import CellGrid
from storage.readers.mapping.choices import IMPORT_OPTIONS, NO_HEADER, NO_TABLE, OPTIONS, Choices
from storage.readers.tabular.headers import ROLES

_NONE = "none"


@dataclass(frozen=True)
class NewResources:
    """What to say of resources that the files name and no table lists."""

    energy_limited: bool
    fuel: str = ""
    participant: str = ""
    """If empty, each is its own."""


@dataclass(frozen=True)
class Entry:
    name: str
    """As messages name the file or sheet, or a pattern with *."""
    choices: Choices
    header: tuple[str, ...] = ()
    """Its header row, by which a file of another name is known to be of the same kind."""

    def names(self, place: str) -> bool:
        pattern = re.sub(r"[\[?]", r"[\g<0>]", self.name.casefold())
        return any(fnmatchcase(name.casefold(), pattern) for name in (place, place.partition(", sheet ")[0]))


@dataclass(frozen=True)
class Mapping:
    general: Choices = field(default_factory=Choices)
    """For every file. Its zone also becomes that of a case that has none."""
    entries: tuple[Entry, ...] = ()
    new_resources: NewResources | None = None
    exact_names: bool = False
    cautious: bool = False
    """As in the window: what the command line assumes with a note, such as UTC, is asked. It is not saved."""
    missing_rows: str = ""
    unmatched_rows: str = ""

    def entry_for(self, place: str, rows: Iterable[list[str]]) -> Entry | None:
        """By name, or else by a header among the first `rows`."""
        named = [entry for entry in self.entries if entry.name == place]
        if named := named or [entry for entry in self.entries if entry.names(place)]:
            return named[0]
        headers = {tuple(filter(None, row)) for row in rows}
        alike = [entry for entry in self.entries if entry.header and entry.header in headers]
        if any(entry.choices != alike[0].choices for entry in alike):
            raise Refusal(
                f"{place} has the header of {listed(entry.name for entry in alike)}, which the mapping reads in "
                "different ways. Put its name, or a pattern with *, in the mapping."
            )
        return alike[0] if alike else None

    def choices_for(self, grid: CellGrid) -> tuple[Choices, Entry | None]:
        entry = self.entry_for(grid.place, grid.head.values()) if self.entries else None
        return entry.choices.over(self.general) if entry else self.general, entry


NO_MAPPING = Mapping()


def load(path: Path | None, settings: Iterable[tuple[str, str]] = ()) -> Mapping:
    """A saved mapping, if any, with some of its keys set anew for all files."""
    given: dict[str, Any] = {}
    if path:
        with text_of(path, "mapping") as text:
            try:
                given = tomllib.loads(text)
            except (ValueError, RecursionError) as fault:
                raise Refusal(f"This is not TOML ({fault}). Correct it, or save it again.") from None
            _parsed(given)
    for key, text in settings:
        group, dot, name = key.partition(".")
        given[group] = _section(given.get(group, {}), group) | {name: text} if dot else text
        for entry in given["file"] if isinstance(given.get("file"), list) else ():
            (entry.get(group, {}) if group in ("columns", "values") else entry).pop(name or key, None)
    return _parsed(given)


def save(mapping: Mapping, path: Path) -> None:
    lines = ["# How Offerlens is to read these files: offerlens import CASE PATH... --mapping THIS_FILE"]
    whole = {key: value for key in ("exact_names", *IMPORT_OPTIONS) if (value := getattr(mapping, key))}
    lines += _lines(whole | mapping.general.made, "")
    if mapping.new_resources:
        lines += ["", "[new_resources]", *_lines(asdict(mapping.new_resources), "")]
    for entry in mapping.entries:
        keys = {"name": entry.name, "header": entry.header} | entry.choices.made
        lines += ["", "[[file]]", *_lines(keys, "file.")]
    with output(path, "a mapping") as scratch:
        scratch.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _lines(keys: dict[str, Any], parent: str) -> list[str]:
    if keys.get("header_row") == NO_HEADER:
        keys = keys | {"header_row": _NONE}
    lines = [f"{key} = {toml_value(value)}" for key, value in keys.items() if not isinstance(value, dict)]
    for key, section in keys.items():
        if isinstance(section, dict):
            lines += [f"[{parent}{key}]", *(" = ".join(map(toml_value, pair)) for pair in section.items())]
    return lines


def _parsed(given: dict[str, Any]) -> Mapping:
    files, new = given.get("file", []), given.get("new_resources")
    if not isinstance(files, list):
        raise Refusal("file must be a list. Start each file's keys with [[file]].")
    return Mapping(
        _choices(given, ("file", "new_resources", "exact_names", *IMPORT_OPTIONS)),
        tuple(_entry(_section(each, "file")) for each in files),
        None if new is None else _new_resources(_section(new, "new_resources")),
        _truth(given.get("exact_names", False), "exact_names"),
        missing_rows=_import_choice(given, "missing_rows"),
        unmatched_rows=_import_choice(given, "unmatched_rows"),
    )


def _import_choice(given: dict[str, Any], key: str) -> str:
    text = _text(given.get(key, ""), key)
    return text and _one_of(text, IMPORT_OPTIONS[key].answers, f"a choice for {key}")


def _entry(given: dict[str, Any]) -> Entry:
    header = given.get("header", [])
    if not given.get("name") or not isinstance(header, list):
        raise Refusal("Each [[file]] needs a name, and its header, if given, must be a list. Correct it.")
    cells = tuple(_text(cell, "header") for cell in header)
    return Entry(_text(given["name"], "name"), _choices(given, ("name", "header")), cells)


def _new_resources(given: dict[str, Any]) -> NewResources:
    for key in given:
        _one_of(key, [each.name for each in fields(NewResources)], "a key of new_resources")
    if "energy_limited" not in given:
        raise Refusal("new_resources needs energy_limited, which chooses their tests. Give true or false.")
    texts = (_text(given.get(key, ""), key).strip() for key in ("fuel", "participant"))
    return NewResources(_truth(given["energy_limited"], "energy_limited"), *texts)


def _choices(given: dict[str, Any], others: tuple[str, ...]) -> Choices:
    made: dict[str, Any] = {}
    for key, value in given.items():
        if _one_of(key, [*(each.name for each in fields(Choices)), *others], "a key of a mapping") in others:
            continue
        if key in ("columns", "values"):
            made[key] = {name: _text(text, key) for name, text in _section(value, key).items()}
            for role in filter(None, made[key].values()) if key == "columns" else made[key]:
                _one_of(role, ROLES, "a column of any table", "Look it up in the manual's input tables")
        elif text := _text(value, key):
            made[key] = _choice(key, text)
    return Choices(**made)


def _choice(key: str, text: str) -> str | int:
    if key == "header_row":
        if text == _NONE:
            return NO_HEADER
        if not re.fullmatch("[0-9]{1,7}", text):
            raise Refusal(f"{text!r} is not a header_row. Give the number of the row, counted from 1, or {_NONE}.")
        return int(text)
    if key == "timezone":
        return str(parse_setting(key, text))
    return _one_of(text, [*TABLES, NO_TABLE] if key == "table" else OPTIONS[key].answers, f"a choice for {key}")


def _one_of(text: str, allowed: Collection[str], what: str, remedy: str = "") -> str:
    if text not in allowed:
        raise Refusal(f"{text!r} is not {what}. {remedy or 'Give one of ' + ', '.join(allowed)}.")
    return text


def _truth(value: object, key: str) -> bool:
    return _one_of(_text(value, key).lower(), ("true", "false"), f"a choice for {key}") == "true"


def _text(value: object, key: str) -> str:
    if isinstance(value, dict | list):
        raise Refusal(f"{key} takes single values. Correct it.")
    return str(value)


def _section(value: object, key: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise Refusal(f"{key} has keys of its own. Write them as {key}.NAME=VALUE.")
    return value
