"""A report as plain text, tables and charts, ready to be drawn. No text in it is ever mark-up."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Literal

from engine.progress import Progress
from storage.exports.plots import Plot


class Numeral(str):
    """A figure in words. In a workbook it is the number itself, in a format that reads the same."""

    value: float | date
    number_format: str

    @classmethod
    def of(cls, text: str, value: float | date, number_format: str) -> "Numeral":
        made = cls(text)
        made.value, made.number_format = value, number_format
        return made


@dataclass(frozen=True)
class Text:
    text: str
    style: Literal["title", "heading", "subheading", "lead", "plain", "letter", "quiet", "notice"] = "plain"


@dataclass(frozen=True)
class Table:
    headings: Sequence[str]
    """Empty for a list of labels and their values."""
    rows: Sequence[Sequence[str]]
    figures: Sequence[int] = ()
    """The columns to align on the right."""


@dataclass(frozen=True)
class Tiles:
    """A few figures, large and side by side."""

    rows: Sequence[tuple[str, str, str]]
    """Each one's label, figure and remark."""


@dataclass(frozen=True)
class Answers:
    rows: Sequence[tuple[str, str]]
    """Each a subject, and what there is to say of it."""


@dataclass(frozen=True)
class Charts:
    plots: Sequence[Plot]
    short: bool = False
    """On paper, where room is scarce."""


@dataclass(frozen=True)
class NewPage:
    pass


Block = Text | Table | Tiles | Answers | Charts | NewPage


@dataclass(frozen=True)
class Document:
    title: str
    heading: str
    """At the top of every page."""
    footer: str
    synthetic: bool
    timezone: str
    """It settles the size of the paper."""
    blocks: Sequence[Block]

    def texts(self) -> Iterator[str]:
        yield from (self.title, self.heading, self.footer)
        for block in self.blocks:
            if isinstance(block, Text):
                yield block.text
            elif isinstance(block, Table):
                yield from (cell for row in (block.headings, *block.rows) for cell in row)
            elif isinstance(block, Tiles | Answers):
                yield from (cell for row in block.rows for cell in row)
            elif isinstance(block, Charts):
                for plot in block.plots:
                    yield from (plot.title, plot.across, plot.unit, *plot.labels, *plot.figures)
                    yield from (each.name for each in plot.series)


Draw = Callable[[Document, Path, Progress], None]
