"""A mapping: the choices for the files of an import. It is kept as TOML, and `--set` changes one key of it."""

import re
import tomllib
from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass, field, fields, replace
from fnmatch import fnmatchcase
from pathlib import Path, PurePath
from typing import Annotated, Any

import pydantic
import tomlkit
from pydantic import ConfigDict, StringConstraints, TypeAdapter, ValidationError, ValidationInfo, field_validator

from engine.errors import Refusal
from engine.formatting import listed
from engine.market.settings import KEYS, parse_setting
from engine.market.tables import TABLES
from storage.db.output_files import output
from storage.files.encoding import encoding_named, text_of
from storage.readers.mapping.choices import IMPORT_OPTIONS, NO_HEADER, NO_TABLE, OPTIONS, Choices
from storage.readers.name_matching import fits, squashed, squashed_row
from storage.readers.tabular.headers import ROLES

_NONE = "none"
_HEADING = "# How Offerlens is to read these files: offerlens import CASE PATH... --mapping THIS_FILE\n"
_ANSWERS = {key: list(each.answers) for key, each in (OPTIONS | IMPORT_OPTIONS).items()} | {
    "table": [*TABLES, NO_TABLE],
    "checked": ["file", "description"],
}
_CAUSES = {
    "unexpected_keyword_argument": "is not a key here. Look it up in the manual's keys of a mapping.",
    "missing": "is needed. Add it.",
    "string_type": "takes a single value. Correct it.",
    "tuple_type": "must be a list. Start each file's keys with [[file]], and put a header's names in [ ].",
    **dict.fromkeys(("bool_type", "bool_parsing"), "is not true or false. Give one of them."),
    **dict.fromkeys(("dict_type", "dataclass_type"), "has keys of its own. Write them as {key}.NAME=VALUE."),
}
"""Our words for pydantic's kinds of error."""
_Trimmed = Annotated[str, StringConstraints(strip_whitespace=True)]


@dataclass(frozen=True)
class NewResources:
    """What to say of resources that the files name and no table lists."""

    energy_limited: bool
    fuel: _Trimmed = ""
    participant: _Trimmed = ""
    """If empty, each is its own."""


@dataclass(frozen=True)
class Entry:
    name: str
    """The file or sheet as messages name it, or a pattern with *."""
    choices: Choices
    header: tuple[str, ...] = ()
    """Its header row, by which a file of another name is known to be of the same kind."""
    has_columns: tuple[str, ...] = ()
    """Headers that a file must have for the entry to apply, whatever its name."""
    has_text: tuple[str, ...] = ()
    """If any are given, one must also stand above the header, or in the file's name."""
    checked: str = ""
    """Whether a layout was checked against a real "file", or only against a "description"."""

    def knows(self, place: str, rows: list[str]) -> bool:
        """`rows` are a file's first, squashed."""
        for number, row in enumerate(rows if self.has_columns else ()):
            if all(fits(row, wanted) for wanted in self.has_columns):
                texts = [squashed(PurePath(place).name), *(title.replace("\n", "") for title in rows[:number])]
                return not self.has_text or any(fits(text, f"*{each}*") for each in self.has_text for text in texts)
        return False

    def names(self, place: str) -> bool:
        pattern = re.sub(r"[\[?]", r"[\g<0>]", self.name.casefold())
        return any(fnmatchcase(name.casefold(), pattern) for name in (place, place.partition(", sheet ")[0]))


@dataclass(frozen=True)
class Mapping:
    general: Choices = field(default_factory=Choices)
    """The choices for every file. Their zone also becomes that of a case that has none."""
    entries: tuple[Entry, ...] = ()
    new_resources: NewResources | None = None
    exact_names: bool = False
    cautious: bool = False
    """The window sets this, to ask about what the command line assumes with a note, such as UTC. It is not saved."""
    missing_rows: str = ""
    unmatched_rows: str = ""

    def entry_for(self, place: str, rows: Iterable[list[str]]) -> Entry | None:
        """The entry that names a file, or else the one that knows it by its first `rows`."""
        named = [entry for entry in self.entries if entry.name == place]
        if named := named or [entry for entry in self.entries if entry.names(place)]:
            return named[0]
        rows = list(rows)
        headers = {tuple(filter(None, row)) for row in rows}
        alike = [entry for entry in self.entries if entry.header and entry.header in headers]
        if any(entry.choices != alike[0].choices for entry in alike):
            raise Refusal(
                f"{place} has the header of {listed(entry.name for entry in alike)}, which the mapping reads in "
                "different ways. Put its name, or a pattern with *, in the mapping."
            )
        head = list(map(squashed_row, rows)) if any(entry.has_columns for entry in self.entries) else []
        return next(iter(alike or (entry for entry in self.entries if entry.knows(place, head))), None)

    def encoding_for(self, place: str, rows: Iterable[list[str]] = ()) -> str:
        entry = self.entry_for(place, rows) if any(entry.choices.encoding for entry in self.entries) else None
        return (entry and entry.choices.encoding) or self.general.encoding


NO_MAPPING = Mapping()


@pydantic.dataclasses.dataclass(frozen=True, config=ConfigDict(extra="forbid"))
class _Keys(Choices):
    """The keys that a mapping file may give, at its top or for one file."""

    also: tuple["_Keys", ...] = ()
    checked: str = ""

    @property
    def choices(self) -> Choices:
        given = {each.name: getattr(self, each.name) for each in fields(Choices)}
        return replace(Choices(**given), also=tuple(part.choices for part in self.also))

    @field_validator("market")
    @classmethod
    def _settings(cls, section: dict[str, str]) -> dict[str, str]:
        _require(section, KEYS, "is not a setting. Look it up in the manual's market table.")
        try:
            for key, text in section.items():
                parse_setting(key, text)
        except Refusal as refusal:
            raise ValueError(refusal) from None
        return section

    @field_validator("trailer_rows", mode="before")
    @classmethod
    def _count(cls, text: object) -> int:
        if not re.fullmatch("[0-9]{0,7}", str(text)):
            raise ValueError(f"{text!r} is not a number of rows. Give one, such as 1.")
        return int(str(text) or 0)

    @field_validator(*_ANSWERS, check_fields=False)
    @classmethod
    def _answer(cls, text: str, info: ValidationInfo) -> str:
        answers = _ANSWERS[str(info.field_name)]
        _require([text], answers, f"is not a choice. Give one of {', '.join(answers)}.")
        return text

    @field_validator("columns", "values")
    @classmethod
    def _roles(cls, section: dict[str, str], info: ValidationInfo) -> dict[str, str]:
        roles = section.values() if info.field_name == "columns" else section
        _require(roles, ROLES, "is not a column of any table. Look it up in the manual's input tables.")
        return section

    @field_validator("header_row", mode="before")
    @classmethod
    def _row(cls, text: object) -> int:
        if not re.fullmatch(f"[0-9]{{0,7}}|{_NONE}", str(text)):
            raise ValueError(f"{text!r} is not a row. Give its number, counted from 1, or {_NONE}.")
        return NO_HEADER if text == _NONE else int(str(text) or 0)

    @field_validator("timezone", "encoding")
    @classmethod
    def _name(cls, text: str, info: ValidationInfo) -> str:
        try:
            return text and (encoding_named(text) if info.field_name == "encoding" else parse_setting("timezone", text))
        except Refusal as refusal:
            raise ValueError(refusal) from None


@pydantic.dataclasses.dataclass(frozen=True, kw_only=True, config=ConfigDict(extra="forbid"))
class _FileKeys(_Keys):
    name: str = ""
    header: tuple[str, ...] = ()
    has_columns: tuple[str, ...] = ()
    has_text: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not (self.name or self.has_columns):
            raise ValueError("it has neither a name nor has_columns. Add one.")


@pydantic.dataclasses.dataclass(frozen=True, config=ConfigDict(extra="forbid"))
class _TopKeys(_Keys):
    file: tuple[_FileKeys, ...] = ()
    new_resources: NewResources | None = None
    exact_names: bool = False
    missing_rows: str = ""
    unmatched_rows: str = ""


_TOP_KEYS = TypeAdapter(_TopKeys)


def _require(texts: Iterable[str], allowed: Collection[str], cause: str) -> None:
    if wrong := [text for text in texts if text and text not in allowed]:
        raise ValueError(f"{wrong[0]!r} {cause}")


def load(path: Path | None, settings: Iterable[tuple[str, str]] = ()) -> Mapping:
    """A saved mapping, if any, with some of its keys set anew for all files."""
    given: dict[str, Any] = {}
    if path:
        with text_of(path, "mapping") as text:
            try:
                given = _as_texts(tomllib.loads(text))
            except (ValueError, RecursionError) as error:
                raise Refusal(f"This is not TOML ({error}). Correct it, or save it again.") from None
            _validated(given)
    for key, text in settings:
        group, dot, name = key.partition(".")
        given[group] = (given[group] if isinstance(given.get(group), dict) else {}) | {name: text} if dot else text
        for entry in given["file"] if isinstance(given.get("file"), list) else ():
            (entry.get(group, {}) if dot else entry).pop(name or key, None)
    return _validated(given)


def _as_texts(value: Any) -> Any:
    """A number, a date or a truth counts as its text, just as if it were given with `--set`."""
    if isinstance(value, dict):
        return {key: _as_texts(each) for key, each in value.items()}
    return list(map(_as_texts, value)) if isinstance(value, list) else str(value)


def _validated(given: dict[str, Any]) -> Mapping:
    try:
        top = _TOP_KEYS.validate_python(given)
    except ValidationError as invalid:
        sentences = []
        for error in invalid.errors():
            key = ".".join(str(part + 1 if isinstance(part, int) else part) for part in error["loc"])
            cause = _CAUSES.get(error["type"], "").format(key=key)
            sentences.append(
                f"The key {key}{f' {cause}' if cause else ': ' + error['msg'].removeprefix('Value error, ')}"
            )
        raise Refusal("\n".join(sentences)) from None
    entries = tuple(
        Entry(each.name, each.choices, each.header, each.has_columns, each.has_text, each.checked or top.checked)
        for each in top.file
    )
    options = {key: getattr(top, key) for key in IMPORT_OPTIONS}
    return Mapping(top.choices, entries, top.new_resources, top.exact_names, **options)


def save(mapping: Mapping, path: Path) -> None:
    def keys(choices: Choices) -> dict[str, object]:
        made = choices.made | ({"header_row": _NONE} if choices.header_row == NO_HEADER else {})
        return made | ({"also": list(map(keys, choices.also))} if choices.also else {})

    top = {key: getattr(mapping, key) for key in ("exact_names", *IMPORT_OPTIONS)} | keys(mapping.general)
    top["new_resources"] = mapping.new_resources and asdict(mapping.new_resources)
    top["file"] = [{"name": entry.name, "header": entry.header} | keys(entry.choices) for entry in mapping.entries]
    with output(path, "a mapping") as scratch:
        scratch.write_text(_HEADING + tomlkit.dumps({key: each for key, each in top.items() if each}), encoding="utf-8")
