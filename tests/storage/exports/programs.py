"""Other programs read the exports. Where one is not installed its tests skip, but in CI they fail."""

import html
import io
import os
import re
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


def without_results(path, out):
    """A copy of a workbook that has no stored value for LibreOffice to fall back on."""
    with zipfile.ZipFile(path) as whole, zipfile.ZipFile(out, "w") as bare:
        for name in whole.namelist():
            part, count = re.subn(rb"</f><v>[^<]*</v>", b"</f>", whole.read(name))
            assert count == part.count(b"<f>")
            bare.writestr(name, part)


def lazily(path, **options):
    """A sheet is parsed only when it is read."""
    return openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, **options)


def recalculated(folder):
    """The workbooks of a folder by name, as LibreOffice works them out."""
    profile, files = f"-env:UserInstallation={(folder / 'profile').as_uri()}", sorted(folder.glob("*.xlsx"))
    run("soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "done", *files)
    return {file.stem: lazily(folder / "done" / file.name, data_only=True) for file in files}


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
