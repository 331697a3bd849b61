"""A market small enough to work by hand, on the day the clocks go back in Toronto.

Alder offers BASE (500 MW) at its cost of $10, and G (100 MW, cost $30) at $500. Birch offers PEAK at $90. Demand is
400 MW, but for 550 MW in the two hours from 01:00 and in the hour from 18:00. In those three PEAK sets $90 where G
would have set $30: load pays 550 × 60 = $33,000 more, and Alder gains 500 × 60 = $30,000. At 18:00 the published price
is $400, too far from the simulation to rely on. The day costs 22 × 4,000 + 3 × (5,000 + 4,500) = $116,500 as offered.

`MORE` adds a row with every column to each input table, a month later.
"""

import csv
import lzma
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from engine.errors import Cancelled
from storage import api
from storage.db.case import Case
from storage.services import tables
from storage.text import labels

SAMPLES = Path(__file__).parent / "samples"
MARKET, MORE = SAMPLES / "format-1" / "market", SAMPLES / "format-1" / "more"
ONTARIO = "ontario-msp-2006"
FINDING_TIMES = ["2025-11-02T01:00:00-04:00", "2025-11-02T01:00:00-05:00", "2025-11-02T18:00:00-05:00"]


def screened(path, market=MARKET, **parameters):
    api.import_files(path, market)
    api.run(path, ONTARIO, parameters=parameters)
    return path


def copied(case, folder):
    if case.suffix == ".xz":
        (folder / case.stem).write_bytes(lzma.decompress(case.read_bytes()))
        return folder / case.stem
    return Path(shutil.copy(case, folder))


def csv_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def shown(path, table, run=None):
    """A table's rows as text, as the command line prints them."""
    with Case.open(path) as case:
        found = tables.find(case, table, run)
        return [
            row for piece in found.pieces for row in labels.as_text(piece, table, found.timezone).to_dict("records")
        ]


def lacking(path, folder):
    """The rows of a folder's files that the case does not give back cell for cell."""
    lost = []
    for file in sorted(folder.iterdir()):
        held = shown(path, file.stem)
        lost += [(file.stem, row) for row in csv_rows(file) if not any(row.items() <= each.items() for each in held)]
    return lost


def sql(path, statement, *values):
    """Straight to the file, as another program would."""
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.row_factory = sqlite3.Row
        return [dict(row) for row in connection.execute(statement, values)]


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def stopping_after(calls, error=Cancelled):
    """A progress callback that raises once it has been called that often."""
    left = iter(range(calls))

    def progress(done, doing):
        if next(left, None) is None:
            raise error

    return progress
