"""A case made by one import after another."""

from datetime import datetime, timedelta, timezone

from engine.market.tables import TABLES
from storage import api
from storage.db.case import Case
from storage.services import importing

MARKET_TIME = timezone(timedelta(hours=10))


class Imports:
    def __init__(self, desk, *imports):
        self._desk, self.path = desk, desk.folder() / "case.olcase"
        self.notes = "\n".join(self.add(files) for files in imports)

    def add(self, files):
        return "\n".join(importing.import_files(self.path, [self._desk.folder(**files)]).notes)

    def table(self, name):
        with Case.open(self.path) as case:
            rows = TABLES[name].canonical(case.snapshot().rows(name))
        return rows.sort_values([*TABLES[name].key], kind="stable", ignore_index=True)

    def rows(self, name, columns, **where):
        """Times are Australia's, as HH:MM, and empty numbers None."""
        rows = self.table(name)
        for column in {"time", "submitted_at"} & set(rows):
            rows[column] = [f"{datetime.fromtimestamp(t, MARKET_TIME):%H:%M}" if t == t else "" for t in rows[column]]
        for column, value in where.items():
            rows = rows[rows[column] == value]
        return [tuple(None if cell != cell else cell for cell in row) for row in rows[columns.split()].to_numpy(object)]

    def cleared(self, table, subject, value, clock):
        api.dispatch(self.path)
        rows = api.read_table(self.path, table)
        rows = rows[rows["time"].dt.strftime("%H:%M") == clock]
        return dict(zip(rows[subject], rows[value], strict=True))

    def same_as(self, other):
        for name in TABLES:
            assert self.table(name).equals(other.table(name)), name
