"""A participant's answers: the sheet of its pack with the columns key, question and answer."""

from collections.abc import Callable
from dataclasses import dataclass

from engine.market.settings import Settings
from storage.db.batch import Answer
from storage.readers.cells import CellGrid
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.rows import Reading, Rows

_COLUMNS = ("key", "question", "answer")


@dataclass(frozen=True)
class Answers(Reading):
    """Answers are not an input table, so they give no rows."""

    answers: list[Answer]
    format = "answers"

    def read(self, settings: Settings, report: ImportDiagnostics, tick: Callable[[], None]) -> list[Rows]:
        return []


def recognise(grid: CellGrid, report: ImportDiagnostics) -> Answers | None:
    for header, cells in grid.head.items():
        names = [cell.lower() for cell in cells]
        if set(_COLUMNS) <= set(names):
            key, question, answer = (grid.columns[names.index(name)] for name in _COLUMNS)
            return Answers(
                [
                    Answer(f"{grid.place}, row {grid.lines[row]}", key[row], question[row], answer[row])
                    for row in grid.filled_rows[grid.filled_rows > header]
                ]
            )
    return None
