"""Other programs read the exports. Where one is not installed its tests skip, but in CI they fail."""

import html
import os
import shutil
import subprocess
import zipfile

import openpyxl
import pytest


def run(program, *arguments):
    if not shutil.which(program):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{program} is not installed")
    done = subprocess.run([program, *map(str, arguments)], capture_output=True, check=True, timeout=600)
    return done.stdout.decode()


def recalculated(books, folder):
    """Workbooks by name, as LibreOffice works them out. openpyxl saves no stored values for it to fall back on."""
    for name, book in books.items():
        book.save(folder / f"{name}.xlsx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    files = [folder / f"{name}.xlsx" for name in books]
    run("soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "done", *files)
    return {name: openpyxl.load_workbook(folder / "done" / f"{name}.xlsx", data_only=True) for name in books}


def everything_in(path):
    """Every part of a file as text: a workbook's members and their names; a PDF's text, metadata and own bytes."""
    if path.suffix == ".xlsx":
        with zipfile.ZipFile(path) as archive:
            return "\n".join(name + html.unescape(archive.read(name).decode()) for name in archive.namelist())
    if path.suffix == ".csv":
        return "\n".join(each.read_text(encoding="utf-8-sig") for each in path.parent.glob(f"{path.name}*"))
    assert run("pdfdetach", "-list", path).startswith("0 embedded")
    said = [run("pdftotext", "-raw", path, "-"), run("pdfinfo", path), run("pdfinfo", "-meta", path)]
    return " ".join(" ".join(said).split()) + path.read_bytes().decode("latin-1")


def table(sheet):
    """Its rows, by their headings less the unit."""
    headings, *rows = sheet.values
    return [dict(zip((heading.split(" (")[0] for heading in headings), row, strict=True)) for row in rows]
