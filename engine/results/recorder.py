"""Where screens put their outcomes. It keeps what triggered, with its reason, and counts the rest."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints, Texts
from engine.currency import Currency
from engine.market.market import Market
from engine.parameters import TestSpec
from engine.results.claims import Claimed
from engine.results.counts import WEIGHT, Tally
from engine.results.reasons import Verdict, worded
from engine.results.tables import RESULTS, TRIGGERED, Columns, Result, ResultChunk
from engine.results.trace import Trace

ORDER = "time", "date", "participant"
"""A table's rows go by whichever of these it has, and then as they were reported."""
_LONG_TABLES = "tests", "references", "competitive_offers", "gains", "structure", "structure_by_participant"
"""They have nearly all of a long run's rows, and nothing changes such a row once it is reported."""


@dataclass(frozen=True)
class Subjects:
    """What a test is applied to, one an element. The bands of one unit and hour must be next to each other."""

    time: Ints
    who: Ints
    """An index into the next two."""
    participants: Texts
    resources: Texts | None = None
    from_mw: Floats | None = None
    to_mw: Floats | None = None
    minutes: Ints | int = 60
    repeats: Ints | None = None
    """For subjects with no bands, the periods of its day that each stands for in the counts."""

    @classmethod
    def units(
        cls, market: Market, period: Ints, resource: Ints, from_mw: Floats | None = None, to_mw: Floats | None = None
    ) -> "Subjects":
        resources, clock = market.resources, market.clock
        return cls(clock.times[period], resource, resources.portfolio, resources.names, from_mw, to_mw, clock.minutes)

    @classmethod
    def portfolios(cls, market: Market, period: Ints, owner: Ints) -> "Subjects":
        return cls(market.clock.times[period], owner, market.resources.portfolios, minutes=market.clock.minutes)

    @classmethod
    def unit_hours(cls, market: Market, hour: Ints, resource: Ints) -> "Subjects":
        return cls(market.clock.hourly.times[hour], resource, market.resources.portfolio, market.resources.names)

    @classmethod
    def portfolio_hours(cls, market: Market, hour: Ints, owner: Ints) -> "Subjects":
        return cls(market.clock.hourly.times[hour], owner, market.resources.portfolios)


class ResultRecorder:
    def __init__(
        self,
        clauses: dict[str, TestSpec],
        complete: bool = False,
        trace: Trace | None = None,
        timezone: str | None = None,
        currency: Currency | None = None,
    ) -> None:
        """With the market's time zone, outcomes are counted by month and participant too."""
        self._trace, self.currency = trace, currency or Currency()
        self.complete = complete
        """Keep every outcome and every reference level, to answer "why not?"."""
        self.blocks: list[ResultChunk] = []
        self.claimed: list[Claimed] = []
        """Behind the findings of the window of days in hand, until their cost has been shared out."""
        self._clauses = clauses
        self._parts: dict[str, list[Columns]] = defaultdict(list)
        self._frames: dict[str, list[pd.DataFrame]] = defaultdict(list)
        self._tally = Tally(list(clauses), timezone)
        self._funnel: Counter[tuple[str, str, str]] = Counter()
        self._notes: dict[str, str] = {}
        self._wordings: dict[tuple[str, str], tuple[str, str, bool]] = {}

    @property
    def traced(self) -> bool:
        """Each hour's outcomes are wanted, and not only their counts."""
        return self._trace is not None

    def add(self, table: str, rows: pd.DataFrame | dict[str, Any]) -> None:
        if columns := RESULTS[table].arrays(rows):
            self._parts[table].append(columns)

    def absorb(self, later: "ResultRecorder") -> None:
        """Take in the report of the days that follow."""
        self.gather()
        later.gather()
        for name, frames in later._frames.items():
            self._frames[name] += frames
        self.blocks += later.blocks
        self._tally.absorb(later._tally)
        self._funnel.update(later._funnel)
        self._notes |= later._notes
        self._wordings |= later._wordings

    def note(self, text: str, for_publication: str = "") -> None:
        """A note that names an hour needs a second wording without it, for the anonymous report."""
        self._notes[text] = for_publication or text

    def define(self, test: str, code: str, reason: str, detail: str, internal: bool = False) -> None:
        """Store the wording of a code with the run. A caveat belongs to no test."""
        if self._wordings.setdefault((test, code), (reason, detail, internal)) != (reason, detail, internal):
            raise ValueError(f"The code {code} of {test or 'a caveat'} has two wordings")

    def funnel(self, track: str, unit: str, **steps: Bools | int) -> None:
        """Count what is left after each step."""
        for step, left in steps.items():
            self._funnel[track, step, unit] += int(np.sum(left))

    def test(
        self,
        name: str,
        subjects: Subjects,
        verdicts: Sequence[tuple[Bools | bool, Verdict]],
        keep: Bools | bool = False,
        matters: Bools | bool = True,
        **figures: Any,
    ) -> Bools:
        """Give each subject the first verdict whose condition it meets, and say which triggered.

        `figures` fill the verdicts' sentences; `value` and `threshold` among them are columns too. What triggered is
        stored unless it is outside `matters`, and so is whatever is in `keep`.
        """
        count = len(subjects.time)
        options, verdict = [verdict for _, verdict in verdicts], np.full(count, len(verdicts))
        for place, (condition, _) in reversed(list(enumerate(verdicts))):
            if np.any(condition):
                np.copyto(verdict, place, where=condition)
        triggered: Bools = np.array([option.outcome == TRIGGERED for option in options]).take(verdict)
        if not count:
            return triggered
        for option in options:
            self.define(name, option.code, option.reason, option.detail)

        message = [(option.outcome, option.reason) for option in options]
        if self._trace:
            names = subjects.participants, subjects.resources
            self._trace.add(name, subjects.time, subjects.who, names, verdict, message)
        new = np.ones(count, dtype=bool)
        new[1:] = (subjects.time[1:] != subjects.time[:-1]) | (subjects.who[1:] != subjects.who[:-1])
        weight = np.array([WEIGHT[option.outcome] for option in options]) * len(options) + np.arange(len(options))
        time, who, weightiest = subjects.time, subjects.who, verdict
        if not new.all():
            time, who = time[new], who[new]
            weightiest = np.maximum.reduceat(weight[verdict], np.flatnonzero(new)) % len(options)
        minutes = int(min(np.min(subjects.minutes), 60))
        self._tally.add(name, time, who, subjects.participants, weightiest, message, minutes, subjects.repeats)

        kept = np.flatnonzero((triggered & matters) | keep | self.complete)
        if len(kept):
            figures = {"value": np.nan, "threshold": np.nan, **figures}
            shown = {key: np.broadcast_to(values, count)[kept] for key, values in figures.items()}
            self._keep(name, subjects, kept, (options, verdict[kept]), shown)
        return triggered

    def _keep(
        self, name: str, subjects: Subjects, kept: Ints, verdicts: tuple[list[Verdict], Ints], figures: dict[str, Any]
    ) -> None:
        """`verdicts` has the options, and each kept row's place among them."""
        time, who, (options, verdict) = subjects.time[kept], subjects.who[kept], verdicts
        first = np.arange(len(kept))
        ranges = {}
        if subjects.from_mw is not None and subjects.to_mw is not None:
            # Neighbouring bands with one result are shown as one, with the highest of each figure.
            lower, upper = subjects.from_mw[kept], subjects.to_mw[kept]
            joined = lower[1:] == upper[:-1]
            numbers = (np.nan_to_num(figures[key], nan=np.inf) for key in ("value", "threshold"))
            for values in time, who, np.array([options.index(each) for each in options])[verdict], *numbers:
                joined &= values[1:] == values[:-1]
            first = np.flatnonzero(np.append(True, ~joined))
            ranges = {"from_mw": lower[first], "to_mw": np.maximum.reduceat(upper, first)}
            figures = {
                key: np.fmax.reduceat(values, first) if values.dtype.kind == "f" else values[first]
                for key, values in figures.items()
            }
        verdict, (outcome, code, reasons, typed) = verdict[first], np.empty((4, len(first)), dtype=object)
        for place in np.unique(verdict).tolist():
            own, option = verdict == place, options[place]
            outcome[own], code[own] = option.outcome, option.code
            reasons[own], typed[own] = worded(option, figures, own, self.currency)
        self.add(
            "tests",
            {
                "time": time[first],
                "minutes": np.broadcast_to(subjects.minutes, len(subjects.time))[kept[first]],
                "participant": subjects.participants[who[first]],
                "resource": "" if subjects.resources is None else subjects.resources[who[first]],
                "test": name,
                **ranges,
                "value": figures["value"],
                "threshold": figures["threshold"],
                "outcome": outcome,
                "reason": reasons,
                "code": code,
                "figures": typed,
                "clause": self._clauses[name].clause,
                "formula": self._clauses[name].formula,
            },
        )

    def table(self, name: str) -> pd.DataFrame:
        """One table's rows since they were last gathered."""
        return RESULTS[name].joined(self._parts.get(name, []))

    def gather(self) -> None:
        """Make frames of the rows so far. Each table's parts are let go as it is built, so none is held twice over."""
        for name in list(self._parts):
            self._frames[name].append(_in_order(RESULTS[name].joined(self._parts.pop(name))))

    def split_off(self) -> "ResultRecorder":
        """A report that takes over the long tables' rows since they were last gathered."""
        other = ResultRecorder({})
        other._parts |= {name: self._parts.pop(name) for name in _LONG_TABLES if name in self._parts}
        return other

    def long_tables(self) -> list[tuple[str, pd.DataFrame]]:
        """Their rows so far, piece by piece."""
        self.gather()
        return [(name, rows) for name in _LONG_TABLES for rows in self._frames.get(name, ())]

    def result(self) -> Result:
        """All that has been reported so far, in order of time."""
        funnel = [(track, step, count, unit) for (track, step, unit), count in self._funnel.items()]
        tracks = [row[0] for row in funnel]
        funnel.sort(key=lambda row: tracks.index(row[0]))
        wordings = sorted((*key, *wording) for key, wording in self._wordings.items())
        tallies = self._tally.tables() | {
            name: RESULTS[name].frame(pd.DataFrame(rows, columns=list(RESULTS[name].columns)))
            for name, rows in (("funnel", funnel), ("notes", list(self._notes.items())), ("reasons", wordings))
        }
        self.gather()
        for frames in self._frames.values():
            frames[:] = [_merged(frames)] if len(frames) > 1 else frames
        return Result({name: frames[0] for name, frames in self._frames.items()} | tallies, self.blocks)


def _merged(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Each is in order already, and most follow on from the one before."""
    whole = pd.concat(frames, ignore_index=True)
    follow = "time" in whole and all(one["time"].iloc[-1] < other["time"].iloc[0] for one, other in pairwise(frames))
    return whole if follow else _in_order(whole)


def _in_order(frame: pd.DataFrame) -> pd.DataFrame:
    order = [column for column in ORDER if column in frame]
    return frame.sort_values(order, kind="stable", ignore_index=True) if order else frame
