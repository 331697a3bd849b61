"""The operators' formats after a spreadsheet, an editor or an accident has had them."""

import contextlib
import csv
import io
import random
import re
from datetime import datetime

import pandas as pd
import pytest

from engine.errors import Refusal
from engine.market.tables import TABLES
from tests.storage.readers import operators_files as files
from tests.storage.readers.test_containers import workbook, zipped
from tests.storage.readers.test_properties import SCRAPS

EVERY = files.TABLES | files.XML
STAMPS = "%Y-%m-%d", "%m/%d/%Y", "%Y-%m-%d %H:%M:%S", "%m/%d/%Y %H:%M", "%m/%d/%Y %H:%M:%S"


def cells(text):
    return list(csv.reader(io.StringIO(text)))


def as_csv(rows, separator=","):
    csv.writer(out := io.StringIO(), delimiter=separator).writerows(rows)
    return out.getvalue()


def in_a_spreadsheet(text):
    """Numbers and dates are taken as such, and every row is as wide as the widest that holds anything."""

    def typed(cell):
        for stamp in STAMPS:
            with contextlib.suppress(ValueError):
                return datetime.strptime(cell, stamp)
        with contextlib.suppress(ValueError):
            return float(cell.replace(",", ""))
        return {"True": True, "False": False}.get(cell, cell)

    rows = [[typed(cell) for cell in row] for row in cells(text)]
    width = max(place + 1 for row in rows for place, cell in enumerate(row) if cell != "")
    return [(row + [""] * width)[:width] for row in rows]


def saved(text, day, separator=",", decimal="."):
    def shown(cell):
        if isinstance(cell, datetime):
            return day.format(cell) + (f" {cell.hour}:{cell:%M}" if cell.hour else "")
        return f"{cell:.10g}".replace(".", decimal) if isinstance(cell, float) else str(cell).upper()

    return as_csv([map(shown, row) for row in in_a_spreadsheet(text)], separator)


ALTERATIONS = {
    "saved in America": lambda text: saved(text, "{0.month}/{0.day}/{0.year}"),
    "saved in Quebec": lambda text: saved(text, "{0:%Y-%m-%d}", ";", ",").encode("utf-8-sig"),
    "saved as a workbook": lambda text: workbook(Sheet1=in_a_spreadsheet(text)),
    "titles cut": lambda text: re.sub(r'^(\\\\|"C").*\n', "", text, flags=re.MULTILINE).rstrip("\n"),
    "titles added": lambda text: f"Downloaded for the panel\r\n\r\n{text}",
}


def same(tables, others):
    return tables.keys() == others.keys() and all(frame.equals(others[name]) for name, frame in tables.items())


@pytest.fixture(scope="module")
def sound(desk):
    return {name: desk.read(**{name: text}).tables for name, text in EVERY.items()}


@pytest.mark.parametrize("name", files.TABLES)
@pytest.mark.sweep(3)
def test_an_altered_file_reads_as_the_published_one(desk, sound, name):
    for how, alter in ALTERATIONS.items():
        assert same(desk.read(**{name: alter(files.TABLES[name])}).tables, sound[name]), how


def test_a_folder_and_a_zip_read_alike(desk):
    ontario = {"a.csv": files.HOEP, "b.csv": files.ZONAL, "c.csv": files.MONTH, **files.XML}
    tables = desk.read(**ontario).tables
    assert (len(tables["prices"]), len(tables["demand"]), len(tables["schedules"])) == (17, 22, 3)
    assert same(
        desk.read(**{"all.zip": zipped({f"2021/{name}": text for name, text in ontario.items()})}).tables, tables
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", EVERY)
def test_damaged_bytes_give_a_refusal_or_canonical_tables(desk, name):
    chance, refused = random.Random(name), 0
    for _ in range(25):
        content = EVERY[name].encode()
        for _ in range(chance.randint(1, 2)):
            place = chance.randrange(len(content) + 1)
            content = content[:place] + chance.choice(SCRAPS) + content[place + chance.choice([0, 1, 9, 9999]) :]
        try:
            tables = desk.read(**{name: content}).tables
        except Refusal as refusal:
            assert name in str(refusal)
            refused += 1
        else:
            for table, frame in tables.items():
                pd.testing.assert_frame_equal(frame, TABLES[table].canonical(frame))
    assert refused


@pytest.mark.parametrize("name", EVERY)
@pytest.mark.sweep(4)
def test_a_spoilt_figure_is_refused_by_its_row_or_was_never_used(desk, sound, name):
    text, chance = EVERY[name], random.Random(name)
    figures = list(re.finditer(r"(?<=[,>])\s*-?\d*\.?\d+(?=[,<\n])", text))
    # A masked name is a number too, and any text will do for that.
    figures = [found for found in figures if name != "hbdayaheadenergyoffer" or found[0] not in ("7", "11", "12")]
    for found in chance.sample(figures, min(8, len(figures))):
        spoilt = text[: found.start()] + chance.choice(["#REF!", "1..2", "nan", "inf", "1e999"]) + text[found.end() :]
        try:
            assert same(desk.read(**{name: spoilt}).tables, sound[name]), spoilt
        except Refusal as refusal:
            line = text.count("\n", 0, found.start()) + 1
            assert name in files.XML or f"row {line}, column" in str(refusal)
