"""Looking words up in glossary.toml."""

import re
import tomllib
from functools import cache
from importlib import resources
from typing import Any

import pandas as pd

from storage.text.labels import words


@cache
def _entries() -> dict[str, Any]:
    return tomllib.loads(resources.files(__package__).joinpath("glossary.toml").read_text(encoding="utf-8"))


def _plain(name: str) -> str:
    return name.casefold().replace("-", " ")


@cache
def _terms() -> dict[str, tuple[str, str]]:
    """Map each spelling of a term to that spelling and the term's meaning."""
    terms = _entries()["terms"].items()
    return {_plain(name): (name, meaning) for names, meaning in terms for name in names.split(" | ")}


@cache
def _any_term() -> re.Pattern[str]:
    """The longest spelling first. An abbreviation must be in capitals, or "he" would be an hour ending."""
    names = sorted((name for name, _ in _terms().values()), key=len, reverse=True)
    spelt = (name if name.isupper() else f"(?i:{re.sub('[- ]', '[- ]', name)})" for name in names)
    return re.compile(rf"\b({'|'.join(spelt)})s?\b")


def terms_in(text: str, at: int | None = None) -> dict[str, str]:
    """Each term that a text holds, or the one `at` a place in it, and its meaning.

    >>> list(terms_in("Laminations above MC, if not reliable"))
    ['Lamination', 'MC', 'Not reliable']
    """
    matches = (match for match in _any_term().finditer(text) if at is None or match.start() <= at <= match.end())
    found = (_terms().get(_plain(match[1])) for match in matches)
    return dict(filter(None, found))


def column(name: str, table: str = "") -> str:
    """What a column means, or nothing for one that the glossary lacks."""
    entries = _entries()
    own: str = entries["tables"].get(table, {}).get(name) or entries["columns"].get(name, "")
    if own:
        return own
    for spelling in _plain(words(name)), _plain(words(name.removesuffix("s"))):
        if spelling in _terms():
            return _terms()[spelling][1]
    for pattern, addition in entries["variants"].items():
        if (built := re.fullmatch(pattern, name)) and (base := column(built[1], table)):
            return f"{base} {addition}"
    return ""


def listing() -> pd.DataFrame:
    """Every term, and then every column that has an entry of its own."""
    entries = _entries()
    terms = [(names.replace(" | ", ", "), "Term", meaning) for names, meaning in entries["terms"].items()]
    columns = [(name, "Column", meaning) for name, meaning in entries["columns"].items()]
    for table, own in entries["tables"].items():
        columns += [(name, f"Column of {table}", meaning) for name, meaning in own.items()]
    return pd.DataFrame([*terms, *sorted(columns)], columns=["name", "what", "meaning"])
