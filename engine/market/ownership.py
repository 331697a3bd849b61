"""Whose each resource is, day by day: plants are sold, shared, and held through affiliates."""

from datetime import date

from engine.market.inputs import Inputs
from engine.market.resources import Resources
from engine.market.time_axis import DAY


class Ownership:
    def __init__(self, inputs: Inputs) -> None:
        rows = inputs.table("resources")
        starts = {date.fromisoformat(day) for day in rows["valid_from"] if day}
        ends = {date.fromisoformat(day) + DAY for day in rows["valid_to"] if day and day < "9999"}
        changes = sorted({date.min, *starts, *ends})
        self._spells = [
            (start, end, Resources.on(start, rows))
            for start, end in zip(changes, [*changes[1:], date.max], strict=True)
        ]

    def _between(self, first: date, last: date) -> list[Resources]:
        return [resources for start, end, resources in self._spells if start <= last and end > first]

    def names(self, column: str, participant: str, first: date, last: date, own: bool = True) -> set[str]:
        """The names in a column of `resources` that a portfolio held at some time, or with `own` false, its rivals."""
        found: set[str] = set()
        for resources in self._between(first, last):
            names = {"plant": resources.plant, "intertie": resources.intertie}.get(column, resources.text(column))
            counted = resources.active & ((resources.portfolio == participant) == own)
            found |= set(names[counted & (resources.trades | (column != "intertie"))])
        return found - {""}

    def portfolios(self, first: date, last: date) -> dict[str, str]:
        """The portfolio of each participant and parent."""
        found: dict[str, str] = {}
        for resources in self._between(first, last):
            found |= dict(
                zip(resources.text("participant")[resources.active], resources.portfolio[resources.active], strict=True)
            )
        return found | {name: name for name in found.values()}
