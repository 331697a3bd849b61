"""The manual's pages, their order and a search of them. It needs no Qt, so the command line can print a page too."""

import re
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path

from markdown_it import MarkdownIt
from markdown_it.token import Token

from engine.errors import Refusal

_PROGRAM = Path(__file__).resolve().parents[2]
_IN_WHEEL = _PROGRAM / "offerlens-manual"
ROOT = _IN_WHEEL if _IN_WHEEL.is_dir() else _PROGRAM
"""It holds README.md and docs. The wheel keeps a checkout's layout, so that the same links work in both."""
FRONT = "README"

MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")

_BEFORE, _AFTER = 30, 70
"""The characters that an excerpt shows on either side of what was found."""


@dataclass(frozen=True)
class Section:
    page: str
    anchor: str
    heading: str
    text: str


@dataclass(frozen=True)
class Page:
    name: str
    path: Path
    source: str
    sections: tuple[Section, ...]

    @property
    def title(self) -> str:
        return self.sections[0].heading if self.sections else self.name


def plain(token: Token) -> str:
    if token.children:
        return "".join(map(plain, token.children))
    return " " if token.type.endswith("break") else token.content


def parsed(source: str) -> list[Token]:
    """Each heading gets the `id` that a code host would give it."""
    tokens, seen = MARKDOWN.parse(source), list[str]()
    for token, words in pairwise(tokens):
        if token.type == "heading_open":
            anchor = re.sub(r"[^\w -]", "", plain(words)).lower().replace(" ", "-")
            token.attrSet("id", f"{anchor}-{seen.count(anchor)}" if anchor in seen else anchor)
            seen.append(anchor)
    return tokens


@cache
def _paths() -> dict[str, Path]:
    files = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "CHANGELOG.md", ROOT / "LICENSE"]
    return {path.stem: path for path in files}


def name_of(path: Path) -> str | None:
    return path.stem if _paths().get(path.stem) == path else None


@cache
def page(name: str) -> Page:
    if not (path := _paths().get(name)):
        raise Refusal(f"The manual has no page called {name}. Its pages are {', '.join(_paths())}.")
    source = path.read_text(encoding="utf-8")
    parts: list[tuple[str, list[str]]] = []
    for token in parsed(source):
        if token.type == "heading_open":
            parts.append((str(token.attrs["id"]), []))
        elif parts and token.type in ("inline", "fence"):
            parts[-1][1].append(" ".join(plain(token).split()))
    sections = (Section(name, anchor, heading, " ".join(rest)) for anchor, (heading, *rest) in parts)
    return Page(name, path, source, tuple(sections))


def contents() -> dict[str, list[str]]:
    """Pages by group, as the table on the front page orders them. Any that it leaves out come last."""
    groups, group = {"": [FRONT]}, ""
    left = [name for name in _paths() if name != FRONT and page(name).sections]
    for heading, links in re.findall(r"^\|([^|]*)\|([^|]*\.md\)[^|]*)\|", page(FRONT).source, re.MULTILINE):
        group = heading.strip(" *") or group
        for name in re.findall(r"([\w-]+)\.md\)", links):
            if name in left:
                left.remove(name)
                groups.setdefault(group, []).append(name)
    return groups | ({"More": left} if left else {})


def patterns(query: str) -> list[str]:
    """Each word is sought at the start of a word, so that "limit" finds "limits", and "RSI" not "version"."""
    return [rf"(?<![^\W_]){re.escape(word)}" for word in query.replace('"', " ").split()]


def search(query: str) -> list[tuple[Section, str]]:
    """The sections that hold every word, each with an excerpt. Headings count most, then the words as a phrase."""
    words = [re.compile(each, re.IGNORECASE) for each in patterns(query)]
    phrase = re.compile(r"[\W_]+".join(patterns(query)), re.IGNORECASE)
    ranked = []
    for section in (section for name in _paths() for section in page(name).sections):
        whole = f"{section.heading} {section.text}"
        if words and all(word.search(whole) for word in words):
            in_heading = sum(bool(word.search(section.heading)) for word in words) / len(words)
            mentions = min(len(word.findall(whole)) for word in words)
            first = phrase.search(section.text) or words[0].search(section.text)
            rank = in_heading == 1, len(phrase.findall(whole)), in_heading, mentions
            ranked.append((rank, section, _excerpt(section.text, first.start() if first else 0)))
    return [(section, excerpt) for _, section, excerpt in sorted(ranked, key=lambda each: each[0], reverse=True)]


def _excerpt(text: str, at: int) -> str:
    start = text.rfind(" ", 0, max(at - _BEFORE, 0)) + 1
    end = text.find(" ", at + _AFTER)
    return ("…" if start else "") + (f"{text[start:end]}…" if end > 0 else text[start:])
