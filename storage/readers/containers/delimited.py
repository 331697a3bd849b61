"""Text files with a separator: CSV and its relations."""

import csv
import io
from collections import Counter
from itertools import islice

import numpy as np
import pandas as pd

from engine.arrays import Ints
from engine.errors import Refusal
from engine.progress import Progress
from storage.readers.cells import CellGrid, Cells
from storage.readers.containers.files import Document
from storage.readers.limits import MAX_COLUMNS, MAX_TEXT_CELLS

_SEPARATORS = "\t;,|"
_CELLS_AT_ONCE = 2_000_000
_ROWS_AT_ONCE = 200_000


def read_grid(document: Document, text: str, progress: Progress) -> CellGrid:
    place, text = document.place, text.removesuffix("\x1a")  # Old programs end a file with this mark.
    if not text or text.isspace():
        raise Refusal(f"{place} is empty. Export or download it again, or leave it out.")
    separator, content = _separator(text), (text if text.endswith("\n") else text + "\n").encode()
    lines, widths = _shape(place, content, separator, progress)
    width = int(widths.max())
    if width > MAX_COLUMNS or width * len(lines) > MAX_TEXT_CELLS:
        raise Refusal(
            f"{place}, row {lines[widths.argmax()]} has {width:,} cells, which is too many for a table of "
            f"{len(lines):,} rows (the limits are {MAX_COLUMNS:,} columns and {MAX_TEXT_CELLS:,} cells). "
            "Check the file's line ends, or split it."
        )
    columns = _columns(place, content, separator, width, len(lines), progress)
    return CellGrid(place, columns, lines, widths, document.stem, separator=separator)


def _separator(text: str) -> str:
    """The separator under which most of the first lines have one width."""
    lines = text[:1_000_000].split("\n")[:100]

    def agreement(separator: str) -> int:
        try:
            widths = Counter(map(len, csv.reader(lines, delimiter=separator, skipinitialspace=True)))
        except csv.Error:
            return 0
        return max((count for width, count in widths.items() if width > 1), default=0)

    best = max(_SEPARATORS, key=agreement)
    return best if agreement(best) else ","


def _shape(place: str, text: bytes, separator: str, progress: Progress) -> tuple[Ints, Ints]:
    """The line on which each row starts, and its number of cells. pandas tells neither: it pads short rows."""
    if b'"' not in text:
        kept = text.translate(None, bytes(set(range(256)) - {ord(separator), ord("\n")}))
        ends = np.flatnonzero(np.frombuffer(kept, dtype=np.uint8) == ord("\n"))
        return np.arange(1, len(ends) + 1), np.diff(ends, prepend=-1)
    stream = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline="\n")
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True, strict=True)
    last_lines, widths = [0], list[int]()
    try:
        while True:
            before = len(widths)
            for cells in islice(reader, _ROWS_AT_ONCE):
                widths.append(len(cells))
                last_lines.append(reader.line_num)
            if len(widths) == before:
                return np.array(last_lines[:-1]) + 1, np.array(widths)
            progress(0.0, f"Reading {place}")
    except csv.Error:
        raise Refusal(
            f"{place}, row {last_lines[-1] + 1}: a quotation mark opens a cell and does not close it at a separator. "
            'Close it, and write a quotation mark inside a cell as "".'
        ) from None


def _columns(place: str, text: bytes, separator: str, width: int, height: int, progress: Progress) -> list[Cells]:
    # A header of our own, as wide as the widest row, keeps pandas from taking a title row for the table's width.
    header = separator.join(map(str, range(width))).encode() + b"\n"
    pieces: list[list[Cells]] = [[] for _ in range(width)]
    done = 0
    try:
        with pd.read_csv(
            io.BytesIO(header + text),
            sep=separator,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            index_col=False,
            low_memory=False,
            chunksize=max(_CELLS_AT_ONCE // width, 1),
        ) as chunks:
            for chunk in chunks:
                for column, (_, texts) in zip(pieces, chunk.items(), strict=True):
                    column.append(Cells.of(texts.to_numpy()))
                done += len(chunk)
                progress(min(done / height, 1.0), f"Reading {place}")
    except pd.errors.ParserError:
        done = -1
    if done != height:
        raise Refusal(f"{place} cannot be split into rows and columns. Check its quotation marks, or save it again.")
    return [Cells.joined(pieces.pop(0)) for _ in range(width)]
