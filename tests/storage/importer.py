"""A case on disk, into which files are imported one lot after another."""

import tempfile
from pathlib import Path

from storage.db.case import Case
from storage.readers.mapping import mapping_file
from storage.services.importing import import_files
from storage.services.verify import verify_case
from tests.storage.three_units import shown


class Importer:
    def __init__(self, folder):
        self.folder = Path(tempfile.mkdtemp(dir=folder))
        self.path = self.folder / "case.olcase"

    def __call__(self, choose="", **files):
        """A keyword is a file's name, less ".csv". `choose` is what `--set` would be given. Gives the notes."""
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        for name, text in files.items():
            (folder / (name if "." in name else f"{name}.csv")).write_text(text, encoding="utf-8")
        choices = mapping_file.load(None, [pair.split("=") for pair in choose.split()])
        return "\n".join(import_files(self.path, [folder], mapping=choices).notes)

    def rows(self, table, columns):
        """Sorted, each as its cells joined by commas. A time is its day and hour."""
        return sorted(
            ",".join(row[name][8:13] if name == "time" else row[name] for name in columns.split())
            for row in shown(self.path, table)
        )

    def is_intact(self):
        with Case.open(self.path) as case:
            return verify_case(case).passed
