import gzip
import hashlib
import io
import re
import zipfile
from contextlib import suppress
from datetime import date, datetime

import openpyxl
import pandas as pd
import pytest

from engine.errors import Cancelled, Refusal
from engine.market.tables import TABLES
from storage.readers import ExistingCase, read_cells, read_files

DEMAND = "time,mw\n2025-01-06T00:00,100\n2025-01-06T01:00,120.5\n"
RESOURCES = "resource,participant,capacity_mw,energy_limited,valid_from\n101,Alder,50,true,2025-01-01\n"
SHEETS = {
    "Demand": [["time", "mw"], [datetime(2025, 1, 6), 100], [datetime(2025, 1, 6, 0, 59, 59, 997000), 120.5]],
    "resources": [RESOURCES.split("\n")[0].split(","), [101, "Alder", 50, True, date(2025, 1, 1)]],
}


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def zipped(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


@pytest.mark.parametrize(
    "files",
    [
        {"demand.tsv": DEMAND.replace(",", "\t"), "Resources.CSV.gz": gzip.compress(RESOURCES.encode())},
        {"case.xlsx": workbook(**SHEETS, About=[["Prepared for the panel"]], Empty=[])},
        {"demand.xlsx": workbook(Sheet1=SHEETS["Demand"]), "units.xlsx": workbook(Sheet1=SHEETS["resources"])},
        {"case.zip": zipped({"a/demand.csv": DEMAND, "a/resources.csv": RESOURCES, "__MACOSX/._x.csv": "\0"})},
        {"case.zip": zipped({"case.xlsx": workbook(**SHEETS), "README.md": "# Read me"})},
        {"load.txt": DEMAND, "units": RESOURCES},
    ],
    ids=["tsv and gzip", "one workbook", "a workbook each", "zipped folder", "zipped workbook", "by columns"],
)
def test_every_container_gives_the_same_tables(desk, files):
    expected, tables = desk.read(demand=DEMAND, resources=RESOURCES).tables, desk.read(**files).tables
    assert list(tables) == list(expected)
    for name, frame in tables.items():
        pd.testing.assert_frame_equal(frame, expected[name])
        pd.testing.assert_frame_equal(frame, TABLES[name].canonical(frame))


def test_every_table_can_be_read(desk, case):
    cells = {"time": "2025-01-06T00:00", "resource": "G1", "participant": "Alder", "plant": "G1", "date": "2025-01-06"}
    cells |= {"interface": "East", "to_bus": "2", "link": "Tie", "to_zone": "2", "constraint": "C", "member": "G1"}
    files = {}
    for table in TABLES.values():
        row = {c.name: cells.get(c.name, (*c.choices, "1")[0]) for c in table.columns if c.required}
        row |= {"marginal_cost": "1"} if table.name == "costs" else {}
        files[table.name] = f"{','.join(row)}\n{','.join(row.values())}\n"
    batch = desk.read(desk.holding(case, buses="bus\n2\n"), **files)
    assert list(batch.tables) == list(TABLES)
    for name, frame in batch.tables.items():
        assert len(frame) == 1
        pd.testing.assert_frame_equal(frame, TABLES[name].canonical(frame))


def test_a_source_is_the_file_as_it_lies_on_disk(desk):
    content = gzip.compress(DEMAND.encode())
    (source,) = desk.read(**{"demand.csv.gz": content}).sources
    assert (source.name, source.size, source.format) == ("demand.csv.gz", len(content), "demand table")
    assert source.sha256 == hashlib.sha256(content).hexdigest()


def test_what_is_no_data_is_skipped_with_a_note(desk):
    notes = desk.notes(demand=DEMAND, **{"README.md": "x", ".DS_Store": "\0", "~$case.xlsx": "x"})
    skipped = "README.md", ".DS_Store", "~$case.xlsx"
    assert all(
        re.search(f"{re.escape(name)}.*is no data file|is no data file.*{re.escape(name)}", notes) for name in skipped
    )


def test_the_folders_inside_a_folder_are_read_too(desk):
    folder = desk.folder(demand="time,mw\n2025-01-06T00:00,1\n")
    for inner, hour in ("2025/January", 1), ("late", 2), (".hidden", 3), ("__MACOSX", 4):
        (folder / inner).mkdir(parents=True)
        (folder / inner / "demand.csv").write_text(f"time,mw\n2025-01-06T0{hour}:00,{hour + 1}\n")
    with suppress(OSError):  # Windows may forbid links
        (folder / "late" / "back").symlink_to(folder, target_is_directory=True)
    batch = read_files([folder], ExistingCase())
    assert (batch.tables["demand"]["mw"].tolist(), len(batch.sources)) == ([1, 2, 3], 3)
    assert "The folder January inside 2025 was read too." in batch.notes

    (folder / "late" / "demand.csv").write_text("time,mw\n2025-01-06T00:00,9\n")
    with pytest.raises(Refusal, match="late"):
        read_files([folder], ExistingCase())


def test_a_folder_of_too_many_files_is_refused_before_any_is_read(desk, monkeypatch):
    monkeypatch.setattr("storage.readers.containers.files.MAX_MEMBERS", 2)
    assert "holds more than 2 files" in desk.refusal(a="", b="", c="")


def test_a_file_named_twice_is_read_once(desk, case):
    folder = desk.folder(positions="participant,kind,mw,price\nAlder,cfd,10,50\n")
    assert len(read_files([folder, folder / "positions.csv"], case).tables["positions"]) == 1


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("demand.csv", "", "is empty"),
        ("demand.csv", "time,mw\n", "has a header and no rows"),
        ("demand.csv", b"\x89PNG\r\n\x1a\n\0\0", "is not UTF-8, UTF-16 or Windows-1252 text"),
        ("demand.csv", "2025-01-06T00:00,100\n", "no row of known column names"),
        ("demand.csv.gz", gzip.compress(DEMAND.encode())[:-9], "cannot be unpacked"),
        ("case.zip", zipped({"demand.csv": DEMAND})[:60], "cannot be unpacked"),
        ("case.zip", zipped({}), "holds no data files"),
        ("case.xlsx", zipped({"xl/workbook.xml": "<"}), "cannot be opened as a workbook"),
        ("case.xlsx", workbook(Sheet1=[["hello"]]), "no sheet with a row of known column names"),
        ("weather.csv", "time,celsius\n2025-01-06T00:00,3\n", "fit no table"),
        ("curves.csv", "resource,price,mw\nG1,10,50\n", "fit offers and reference_levels alike. Rename"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_a_file_that_cannot_be_taken_is_named(desk, name, content, cause):
    message = desk.refusal(**{name: content})
    assert name in message
    assert cause in message


def test_missing_paths_and_empty_folders(desk, tmp_path):
    assert "holds no data files" in desk.refusal()
    with pytest.raises(Refusal, match=r"gone\.csv does not exist"):
        read_files([tmp_path / "gone.csv"], ExistingCase())
    with pytest.raises(Refusal, match="nothing to import"):
        read_files([], ExistingCase())


def test_a_fault_in_a_workbook_names_its_sheet_and_row(desk):
    rows = [[], [None, "January"], [None, "time", "mw"], [], [None, datetime(2025, 1, 6), "lots"]]
    assert "case.xlsx, sheet demand, row 5, column mw: 'lots'" in desk.refusal(**{"case.xlsx": workbook(demand=rows)})


@pytest.mark.parametrize(("cell", "shown"), [("#N/A", "#N/A"), ("=1+1", "=1+1")])
def test_an_error_or_an_uncalculated_formula_is_not_an_empty_cell(desk, case, cell, shown):
    content = workbook(About=[["#REF!"]], availability=[["time", "G1", "G2"], [datetime(2025, 1, 6), 5, cell]])
    assert f"row 2, column G2: '{shown}'" in desk.refusal(case, **{"case.xlsx": content})


def test_a_stray_cell_far_from_the_table_is_refused_before_memory_runs_out(desk):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "time", "x"
    book.save(stream := io.BytesIO())
    assert "XFD1048576" in desk.refusal(**{"demand.xlsx": stream.getvalue()})


def test_progress_rises_to_one_and_can_cancel_at_any_call(desk):
    folder = desk.folder(**{"case.zip": zipped({"case.xlsx": workbook(**SHEETS), "b/demand.csv": DEMAND})})
    shares = []
    read_files([folder], ExistingCase(), lambda done, doing: shares.append(round(done, 9)))
    assert shares == sorted(shares)
    assert shares[-1] == 1
    for stop in range(len(shares)):
        calls = iter(range(stop))

        def cancel(done, doing, calls=calls):
            if next(calls, None) is None:
                raise Cancelled

        with pytest.raises(Cancelled):
            read_files([folder], ExistingCase(), cancel)


def test_cells_are_read_as_a_file_is(desk, case):
    cells = pd.DataFrame({"resource": [" G1", None, "G2"], "marginal_cost": ["$1,200.50", "", "7"]})
    batch = read_cells("costs", cells, case)
    assert desk.rows(batch, "costs", "resource", "marginal_cost") == [("G1", 1200.5), ("G2", 7)]
    assert batch.sources == []
    with pytest.raises(Refusal, match="row 3, column resource: 'G9' is not a resource"):
        read_cells("costs", cells.replace("G2", "G9"), case)
    with pytest.raises(Refusal, match="no table 'cost'"):
        read_cells("cost", cells, case)
