"""What the window knows of a case. It holds no connection, so the file can be moved or mailed at any time."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from engine.market.settings import Settings
from storage.case import Case
from storage.runs import Run


@dataclass(frozen=True)
class OpenCase:
    path: Path
    revision: int
    settings: Settings
    runs: list[Run]
    period: tuple[date, date] | None
    """The days that hold anything."""
    usual_period: tuple[date, date] | None
    """The days that a run covers unless told otherwise."""

    @classmethod
    def read(cls, path: Path) -> "OpenCase":
        with Case.open(path) as case:
            inputs = case.inputs()
            usual = inputs.days("demand") or inputs.period
            return cls(path.absolute(), case.revision, inputs.settings, case.runs(), inputs.period, usual)

    @property
    def title(self) -> str:
        return self.path.name + (" (synthetic market)" if self.settings.synthetic else "")
