"""The manual as a reader meets it: pages, their fenced blocks, and the files and commands in those."""

import re
import shlex
from dataclasses import dataclass

from tests.paths import ROOT

DOCS = ROOT / "docs"
PAGES = {path.stem: path for path in [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]}

_FENCED = re.compile(r"(?:`(?P<file>[\w./-]+\.\w+)`:\n\n)?^```(?P<language>\w*)\n(?P<text>.*?)^```$", re.M | re.S)


@dataclass(frozen=True)
class Block:
    language: str
    text: str
    file: str | None
    """The name to save it under, where the sentence before it ends with one and a colon."""

    @property
    def commands(self):
        """The words of each line, as a shell would split them."""
        lines = self.text.splitlines() if self.language in ("", "sh") else []
        starts = ("offerlens", "uv ", "python") if not self.language else ""
        return [words for line in lines if line.startswith(starts) and (words := shlex.split(line, comments=True))]

    def save(self, folder):
        (folder / self.file).parent.mkdir(parents=True, exist_ok=True)
        (folder / self.file).write_text(self.text, encoding="utf-8")


def page(name):
    return PAGES[name].read_text(encoding="utf-8")


def blocks(text):
    return [Block(**found.groupdict()) for found in _FENCED.finditer(text)]


def prose(name):
    return _FENCED.sub("", page(name))


def section(name, heading):
    return page(name).split(f"# {heading}\n")[1].split("\n#")[0]


def quoted(text):
    return set(re.findall(r"`([^`\n]+)`", text))


def arguments(words):
    """What a command passes to Offerlens, or None if it calls another program."""
    words = words[2:] if words[:2] == ["uv", "run"] else words
    return words[1:] if words[0] == "offerlens" else None
