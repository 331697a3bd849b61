"""One day of a run screened again and again with something changed, while its history is read only once."""

import copy
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import repeat
from typing import Any

import pandas as pd
from pydantic import PrivateAttr

from engine import rulebooks
from engine import run as engine_run
from engine.analysis.overlays import CachedSource, EditedInputs, EditedSource, Edits
from engine.arrays import Ints
from engine.dispatch.actuals import Actuals
from engine.market.inputs import Inputs, InputsOf
from engine.market.market import Market
from engine.market.source import Source
from engine.market.tables import REAL_TIME, STAGES
from engine.market.time_axis import DAY, HOUR, TimeAxis, hour_starts
from engine.parameters import Rulebook, TestSpec
from engine.progress import Progress, no_progress
from engine.results.recorder import ResultRecorder, Subjects
from engine.rulebooks import stable_keys
from engine.run import RunRequest, past
from engine.run.request import period
from engine.screens.base import Screening


class _ReadTrackingRulebook(Rulebook):
    """Notes which parameters are read, since history that rests on one cannot be kept when it changes."""

    _read: set[str] = PrivateAttr(default_factory=set)

    def _value(self, key: str) -> Any:
        self._read.add(key)
        return super()._value(key)


Margins = dict[tuple[float, str], dict[tuple[Hashable, ...], float]]
"""By hour and participant, then by test, resource, period and band: value less threshold."""


@dataclass(frozen=True)
class Trial:
    findings: pd.DataFrame
    """The day's, with their `lasting` keys."""
    margins: Margins


def during(findings: pd.DataFrame, day: TimeAxis) -> "pd.Series[bool]":
    """A finding on a week's water belongs to each of its days."""
    return (findings["time"] + HOUR * findings["hours"] > day.start) & (findings["time"] < day.end)


def _margins(rows: Iterable[Iterable[Any]], start: int) -> Margins:
    found: Margins = {}
    for time, participant, test, resource, from_mw, value, threshold in rows:
        found.setdefault((hour_starts(time, start), participant), {})[test, resource, time, from_mw] = value - threshold
    return found


class _MarginRecorder(ResultRecorder):
    """Records only each test's value and threshold, since wording the outcomes would take longer than the trial."""

    def __init__(self, clauses: dict[str, TestSpec]) -> None:
        super().__init__(clauses)
        self.kept: list[Iterable[Any]] = []

    def _keep(self, name: str, subjects: Subjects, kept: Ints, _: object, figures: dict[str, Any]) -> None:
        who = subjects.who[kept]
        self.kept += zip(
            subjects.time[kept].tolist(),
            subjects.participants[who],
            repeat(name),
            repeat("") if subjects.resources is None else subjects.resources[who],
            repeat(0.0) if subjects.from_mw is None else subjects.from_mw[kept].tolist(),
            figures["value"].tolist(),
            figures["threshold"].tolist(),
        )


class DayRerunner:
    """Screens a day again. `found` has the stable keys of its findings. A `participant` limits it to that one."""

    def __init__(
        self,
        source: Source,
        request: RunRequest,
        day: date,
        found: set[str],
        participant: str | None = None,
        progress: Progress = no_progress,
        inputs_of: InputsOf = Inputs,
    ) -> None:
        assert request.rulebook
        self.rules = rulebooks.with_new_defaults(request.rulebook)
        self.day, self.stage = day, request.stage or REAL_TIME
        self._request, self._source, self._progress = request, source, progress
        self._only = participant
        self._tracking = _ReadTrackingRulebook.model_construct(**dict(self.rules))
        self._history_inputs = inputs_of(source)
        self._screening = self._new(self._tracking, self._history_inputs)
        self._built_on = set(self._tracking._read)
        self._shared = self._read_history(self._screening, self._history_inputs)
        self.history_reads = set(self._tracking._read)
        """A change to one of these may change the history, and needs a trial `from_scratch` to be sure."""
        self.inputs = self._history_inputs.reading_from(CachedSource(source))
        self.inputs.worked_out = self._history_inputs.worked_out
        self.clock = TimeAxis(day, day, self.inputs.settings.timezone)
        self.baseline = self._alone({}, self.rules, from_scratch=False)
        # A rulebook may carry mitigation or commitment over from the day before, which the day alone would lose.
        self._stands_alone = set(self.baseline.findings["lasting"]) == found and not request.commit
        if not self._stands_alone:
            self.baseline = self.run()

    def with_progress(self, progress: Progress) -> "DayRerunner":
        """A copy that shares the history, and reports to another progress callback."""
        other = copy.copy(self)
        other._progress = progress
        return other

    @cached_property
    def as_it_was(self) -> Actuals:
        return self.observed(self.inputs, self.day, self.day)

    def _new(self, rules: Rulebook, inputs: Inputs) -> Screening:
        screening = rulebooks.screening(rules)(rules, inputs, self.day, self.day)
        screening.period = period(inputs, self._request)
        if self._only:
            screening.follow(self._only)
        return screening

    def observed(self, inputs: Inputs, first: date, last: date) -> Actuals:
        """Units are committed on the day itself if the run committed them, and never in history."""
        asked = replace(self._request, last=last, commit=bool(self._request.commit) and last == self.day)
        return Actuals(engine_run.simulator(Market.of(inputs, first, last, self.stage), asked))

    def _read_history(self, screening: Screening, inputs: Inputs) -> list[object]:
        """Feed the look-back to the screening. Returns the objects that copies of the screening can share."""
        days = engine_run.days_per_window(inputs, screening)
        windows = past.windows(inputs, self._request, self.day, screening.look_back, days)
        last = past.read(inputs, self._request, screening, windows, lambda _, doing: self._progress(0, doing))
        return [self._source, *((last, *map(last.market.at, STAGES)) if last else ())]

    def run(
        self, edits: Edits | None = None, values: Mapping[str, object] | None = None, from_scratch: bool = False
    ) -> Trial:
        """Edits reach the history only in a trial `from_scratch`."""
        self._progress(0, "")
        rules = self.rules.changed(values or {})
        if self._stands_alone:
            return self._alone(edits or {}, rules, from_scratch or bool(self._built_on & set(values or ())))
        needed = max(self.day + DAY, rules.horizon.around(self.day)[1])
        asked = replace(self._request, rulebook=rules, last=min(needed, period(self.inputs, self._request)[1]))
        result = engine_run.run(EditedSource(self._source, edits or {}), asked, lambda *_: self._progress(0, ""))
        tests = result["tests"].fillna({"from_mw": 0.0})
        columns = ["time", "participant", "test", "resource", "from_mw", "value", "threshold"]
        return Trial(self._of_the_day(result["findings"]), _margins(tests[columns].to_numpy(), self.clock.start))

    def altered(self, edits: Edits) -> Inputs:
        return EditedInputs(self.inputs, edits)

    def _alone(self, edits: Edits, rules: Rulebook, from_scratch: bool) -> Trial:
        if from_scratch:
            inputs: Inputs = EditedInputs(self._history_inputs, edits)
            screening = self._new(rules, inputs)
            self._read_history(screening, inputs)
        else:
            inputs = self.altered(edits) if edits else self.inputs
            in_place = {id(self._history_inputs): inputs, id(self._tracking): rules}
            screening = copy.deepcopy(self._screening, in_place | {id(each): each for each in self._shared})
        report = _MarginRecorder(rules.tests)
        observed = self.as_it_was if inputs is self.inputs else self.observed(inputs, self.day, self.day)
        screening.update_history(observed)
        screening.screen(observed, report)
        return Trial(self._of_the_day(report.table("findings")), _margins(report.kept, self.clock.start))

    def _of_the_day(self, findings: pd.DataFrame) -> pd.DataFrame:
        findings = findings[during(findings, self.clock)]
        if self._only:
            findings = findings[findings["participant"] == self._only]
        return findings.assign(lasting=stable_keys(findings, self.stage))
