"""What the Replay panel works on: the case's prices and strategies, edits not yet saved, and the trial on view."""

import copy
import itertools
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from engine.market.tables import SYSTEM
from engine.market.time_axis import DAY, day_of
from engine.progress import Progress
from engine.replay.history import History, Period
from engine.replay.reports import Reports
from engine.replay.simulation import replay
from engine.replay.strategy import Strategy
from gui.model.open_case import OpenCase
from storage.db.case import Case

Fields = dict[str, Any]
"""A strategy as it is being typed, which need not be valid."""

_USUAL_DAYS = 31


@dataclass(frozen=True)
class Catalogue:
    """What a case offers a replay."""

    case: OpenCase
    prices: pd.DataFrame
    """Each location and kind of price, with its first and last time."""
    resources: list[str]
    strategies: dict[str, Strategy]

    @classmethod
    def read(cls, case: OpenCase, known: "Catalogue | None") -> "Catalogue":
        same = known if known and (known.case.path, known.case.revision) == (case.path, case.revision) else None
        with Case.open(case.path) as opened:
            prices = same.prices if same else opened.snapshot(case.revision).price_locations()
            resources = sorted(set(opened.inputs(case.revision).table("resources")["resource"]))
            return cls(case, prices, resources, opened.strategies())

    @property
    def locations(self) -> list[str]:
        """The locations that have prices. Those with shadow prices come first."""
        nodes = self.prices["location"][self.prices["kind"] == "shadow"]
        return list(dict.fromkeys([*nodes, SYSTEM, *self.prices["location"]]))

    def days(self, location: str | None = None) -> tuple[date, date]:
        """The first and last day with a price at the location, or else at any location."""
        own = self.prices[self.prices["location"] == location]
        rows, zone = own if len(own) else self.prices, self.case.settings.timezone
        return day_of(rows["first"].min(), zone), day_of(rows["last"].max(), zone)

    def usual_days(self, location: str) -> tuple[date, date]:
        """The last month of prices, over which the result keeps up with the editor."""
        first, last = self.days(location)
        return max(first, last - DAY * (_USUAL_DAYS - 1)), last


def fields_of(strategy: Strategy) -> Fields:
    return strategy.model_dump(mode="json")


class StrategyList:
    """The strategies to choose from. Edits are kept while another is chosen."""

    def __init__(self) -> None:
        self.stored: dict[str, Strategy] = {}
        self._edited: dict[str, Fields] = {}
        self._elsewhere: dict[str, Fields] = {}
        """The version of each that came from a file, a run or a draft, or went to a file, and so is not at risk."""

    @property
    def names(self) -> list[str]:
        return sorted({*self.stored, *self._edited}, key=str.casefold)

    def fields(self, name: str) -> Fields:
        return copy.deepcopy(self._edited[name]) if name in self._edited else fields_of(self.stored[name])

    def is_saved(self, name: str) -> bool:
        return name in self.stored and self.fields(name) == fields_of(self.stored[name])

    @property
    def at_risk(self) -> list[str]:
        """The strategies with edits that have been neither saved nor written to a file."""
        return [
            name for name in self.names if not self.is_saved(name) and self.fields(name) != self._elsewhere.get(name)
        ]

    def written(self, name: str) -> None:
        self._elsewhere[name] = self.fields(name)

    def keep(self, name: str, fields: Fields) -> None:
        self._edited[name] = copy.deepcopy(fields)

    def add(self, strategy: Strategy) -> str:
        """Add a strategy, and return its name in the list. That is numbered if a different strategy has its own."""
        for name in itertools.chain([strategy.name], (f"{strategy.name} ({number})" for number in itertools.count(2))):
            fields = fields_of(strategy.named(name))
            if name not in self.names or self.fields(name) == fields:
                break
        self.keep(name, fields)
        self.written(name)
        return name

    def rename(self, name: str, new: str) -> str:
        """The edits move to the new name, and what was saved under the old one stays. Returns the name taken."""
        fields = self.fields(name)
        self._edited.pop(name, None)
        free = itertools.chain([new], (f"{new} ({number})" for number in itertools.count(2)))
        new = next(each for each in free if each not in self.names or each == name)
        self.keep(new, fields | {"name": new})
        return new


@dataclass(frozen=True)
class Trial:
    path: Path
    revision: int
    strategies: tuple[Strategy, ...]
    period: Period


class Replayer:
    """Replays trials, and remembers the prices of the last, since an edit to the offer does not change them."""

    def __init__(self) -> None:
        self._histories: dict[tuple[object, ...], History] = {}

    def __call__(self, trial: Trial, progress: Progress) -> Reports:
        """Call it on a background thread."""
        known, pairs = self._histories, []
        histories: dict[tuple[object, ...], History] = {}
        for strategy in trial.strategies:
            key = trial.path, trial.revision, trial.period, strategy.location, strategy.resource
            history = (known | histories).get(key)
            if history is None:
                with Case.open(trial.path) as case:
                    inputs = case.inputs(trial.revision)
                    history = History.read(inputs, trial.period, strategy.location, strategy.resource, progress)
            histories[key] = history
            pairs.append((strategy, history))
        self._histories = histories
        return Reports(*replay(pairs, progress))
