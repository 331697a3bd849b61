"""A run as a workbook, or one table as CSV. An export shows what is stored; it never computes a rule."""

from pathlib import Path

from engine.errors import Refusal
from engine.progress import Progress, silent
from storage import casefile, lookup
from storage.case import Case
from storage.exports import delimited, workbook
from storage.files import whole_file

__all__ = ["export"]


def export(case: Path, out: Path, run: int | None, table: str | None, progress: Progress = silent) -> None:
    """Write `out` whole or not at all, in the format of its extension. With no `run`, the latest is taken."""
    extension = out.suffix.lower()
    if extension not in (".xlsx", ".csv"):
        raise Refusal(f"{out} ends in neither .xlsx nor .csv. Use .xlsx for a run's workbook, or .csv for one table.")
    if extension == ".xlsx" and table is not None:
        raise Refusal(f"A workbook holds the whole run. To export only {table}, give a name that ends in .csv.")
    if casefile.is_case(out):
        raise Refusal(f"{out} is an Offerlens case, and an export never replaces one. Choose another name.")
    with Case.open(case) as opened, whole_file(out) as scratch:
        if extension == ".xlsx":
            workbook.write(opened, opened.run(run), scratch, progress)
        else:
            name = table or ("replay" if opened.run(run).strategies else "findings")
            delimited.write(lookup.find(opened, name, run), name, scratch, progress)
        progress(1, f"Saving {out.name}")
