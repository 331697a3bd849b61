"""Text files with a separator: CSV and its relations."""

import codecs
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
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.limits import MAX_COLUMNS, MAX_TEXT_CELLS

_SEPARATORS = "\t;,|"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CELLS_AT_ONCE = 2_000_000
_ROWS_AT_ONCE = 200_000


def read_grid(document: Document, report: ImportDiagnostics, progress: Progress) -> CellGrid:
    place = document.place
    text = _as_utf8(document, report)
    if not text or text.isspace():
        raise Refusal(f"{place} is empty. Export or download it again, or leave it out.")
    separator = _separator(text)
    lines, widths = _shape(place, text, separator, progress)
    width = int(widths.max())
    if width > MAX_COLUMNS or width * len(lines) > MAX_TEXT_CELLS:
        raise Refusal(
            f"{place}, row {lines[widths.argmax()]} has {width:,} cells, which is too many for a table of "
            f"{len(lines):,} rows (the limits are {MAX_COLUMNS:,} columns and {MAX_TEXT_CELLS:,} cells). "
            "Check the file's line ends, or split it."
        )
    columns = _columns(place, text, separator, width, len(lines), progress)
    return CellGrid(place, columns, lines, widths, document.stem, separator=separator)


def _as_utf8(document: Document, report: ImportDiagnostics) -> bytes:
    """The text in UTF-8, with every line ended by one line feed."""
    content = document.content
    not_text = Refusal(f"{document.place} is neither a text table nor a workbook. Save it as CSV (UTF-8) or .xlsx.")
    try:
        if wide := _wide_encoding(content):
            content = content.decode(wide).encode()
        elif not content.isascii():
            content = _from_narrow_encoding(document, report)
    except UnicodeError:
        raise not_text from None
    if b"\0" in content:
        raise not_text
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    content = content.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    return content if content.endswith(b"\n") else content + b"\n"


def _wide_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:200]
    if start[1::2].count(0) > len(start) / 4:
        return "utf-16-le"
    return "utf-16-be" if start[::2].count(0) > len(start) / 4 else ""


def _from_narrow_encoding(document: Document, report: ImportDiagnostics) -> bytes:
    content = document.content
    try:
        content.decode()
    except UnicodeDecodeError as error:
        if not content.decode(errors="ignore").isascii():
            line = content.count(b"\n", 0, error.start) + 1
            raise Refusal(
                f"{document.place}, row {line}: the text here is not UTF-8, though other text in the file is. "
                "Save the whole file as CSV (UTF-8)."
            ) from None
        report.note(f"{document.place} is not UTF-8 and was read as Windows-1252. Check names that have accents.")
        return content.decode("cp1252").encode()
    return content


def _separator(text: bytes) -> str:
    """The separator under which most of the first lines have one width."""
    lines = text[:1_000_000].decode(errors="ignore").split("\n")[:100]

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
    return [_joined(pieces.pop(0)) for _ in range(width)]


def _joined(pieces: list[Cells]) -> Cells:
    if len(pieces) == 1:
        return pieces[0]
    codes, values = pd.factorize(np.concatenate([piece.values for piece in pieces]))
    starts = np.cumsum([0] + [len(piece.values) for piece in pieces])
    return Cells(np.concatenate([codes[start + p.codes] for start, p in zip(starts, pieces, strict=False)]), values)
