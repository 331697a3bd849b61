from datetime import UTC, datetime
from itertools import count

import pandas as pd
import pytest

from engine.errors import Refusal
from engine.market.tables import TABLES
from storage.readers import ExistingCase, read_files
from storage.readers.mapping import mapping_file


class Desk:
    """Writes files into a fresh folder, and imports them. A keyword is a file's name, less ".csv"."""

    RESOURCES = "resource,participant,kind,capacity_mw\nG1,Alder,,100\nG2,Birch,,100\nX1,Birch,export,100\n"
    NEW_YORK = "key,value\ntimezone,America/New_York\n"

    def __init__(self, root):
        self._folders = (root / str(number) for number in count())

    def folder(self, **files):
        folder = next(self._folders)
        folder.mkdir()
        for name, content in files.items():
            path = folder / (name if "." in name else f"{name}.csv")
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return folder

    def read(self, held=None, choose="", **files):
        """`choose` is what `--set` would be given, with semicolons between."""
        choices = mapping_file.load(None, [pair.strip().split("=") for pair in choose.split(";") if pair])
        return read_files([self.folder(**files)], held or ExistingCase(), mapping=choices)

    def refusal(self, held=None, choose="", **files):
        with pytest.raises(Refusal) as caught:
            self.read(held, choose, **files)
        return str(caught.value)

    def notes(self, held=None, **files):
        return "\n".join(self.read(held, **files).notes)

    def holding(self, held=None, **files):
        """A case after it has taken these files: a new row replaces an older one with its key."""
        tables = dict(held.tables) if held else {}
        has_times = bool(held and held.has_times)
        for name, frame in self.read(held, **files).tables.items():
            key = list(TABLES[name].key)
            if TABLES[name].timed:
                has_times |= bool(frame["time"].notna().any())
            else:
                both = pd.concat([frame, tables.get(name)])
                tables[name] = both.drop_duplicates(key).sort_values(key, ignore_index=True)
        return ExistingCase(tables, has_times)

    @staticmethod
    def rows(batch, table, *columns):
        """Tuples, or bare values for one column. Times are UTC, as "MM-DD HH:MM"; empty numbers are None."""
        frame = batch.tables[table]

        def shown(column, value):
            if value != value:
                return None
            return f"{datetime.fromtimestamp(value, UTC):%m-%d %H:%M}" if column == "time" else value

        lists = [[shown(column, value) for value in frame[column]] for column in columns]
        return lists[0] if len(lists) == 1 else list(zip(*lists, strict=True))


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    return Desk(tmp_path_factory.mktemp("desk"))


@pytest.fixture(scope="module")
def case(desk):
    """A case in New York with two generators and an export."""
    return desk.holding(resources=desk.RESOURCES, market=desk.NEW_YORK)
