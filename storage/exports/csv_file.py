"""One table as a CSV file that is safe to open in a spreadsheet."""

import json
from pathlib import Path

import pandas as pd

from engine.progress import Progress
from engine.results.tables import NUMERIC_KINDS
from storage.db.output_files import digest
from storage.exports.provenance import Provenance
from storage.services.tables import Found
from storage.text import labels

_FORMULA = r"\s*[=+\-@]"
_NUMBER = r"-\d+(?:\.\d+)?"
_ROWS_PER_STEP = 50_000


def write(found: Found, table: str, path: Path, progress: Progress) -> None:
    kinds, written = labels.kinds(table), 0
    # Without the byte-order mark, Excel reads the file in the computer's own code page.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        for number, piece in enumerate(found.pieces):
            if number == 0:
                piece.head(0).to_csv(file, index=False, lineterminator="\r\n")
            for start in range(0, len(piece), _ROWS_PER_STEP):
                # The length of a table that comes in pieces is not known, so the share only nears its end.
                progress(written / (written + len(piece) - start), f"Writing {table}: {written:,} rows")
                cells = labels.as_text(piece.iloc[start : start + _ROWS_PER_STEP], table, found.timezone)
                texts = {name: inert(cells[name]) for name in cells.columns if kinds.get(name) not in NUMERIC_KINDS}
                cells.assign(**texts).to_csv(file, index=False, header=False, lineterminator="\r\n")
                written += len(cells)


def origin_file(out: Path) -> Path:
    """A line of its own would trip a reader of CSV, so the origin goes into a file beside it."""
    return out.with_name(f"{out.name}.origin.json")


def describe(written: Path, origin: Provenance, path: Path) -> None:
    metadata = {"SHA-256 of the file": digest(written), **dict(origin.facts)}
    path.write_text(json.dumps(metadata, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


def inert(cells: "pd.Series[str]") -> "pd.Series[str]":
    """An apostrophe before whatever a spreadsheet would take for a formula."""
    texts = cells.astype("str")
    return texts.mask(texts.str.match(_FORMULA) & ~texts.str.fullmatch(_NUMBER), "'" + texts)
