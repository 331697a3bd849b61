"""A report as plain text, tables and charts, ready to be drawn. No text in it is ever mark-up."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from engine.progress import Progress
from storage.exports.plots import Plot


@dataclass(frozen=True)
class Text:
    text: str
    style: Literal["title", "heading", "subheading", "plain", "letter", "quiet", "notice"] = "plain"


@dataclass(frozen=True)
class Table:
    headings: Sequence[str]
    """Empty for a list of labels and their values."""
    rows: Sequence[Sequence[str]]
    figures: Sequence[int] = ()
    """The columns to align on the right."""


@dataclass(frozen=True)
class Charts:
    plots: Sequence[Plot]


@dataclass(frozen=True)
class NewPage:
    pass


Block = Text | Table | Charts | NewPage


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
            elif isinstance(block, Charts):
                for plot in block.plots:
                    yield from (plot.title, plot.across, plot.unit, *plot.labels, *(each.name for each in plot.series))


Draw = Callable[[Document, Path, Progress], None]
