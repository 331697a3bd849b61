"""Two runs compared: the findings that appeared, fell or changed, and which input did it.

Where several inputs differ, each is tried alone on the earlier run, so that the cause is shown and not guessed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from engine import rulebooks
from engine import run as engine_run
from engine.analysis.overlays import MergedSource
from engine.analysis.tables import ANALYSIS_TABLES
from engine.currency import Currency
from engine.dispatch.ramping import is_chained
from engine.errors import Refusal
from engine.formatting import counted, first_few
from engine.market.tables import TABLES
from engine.market.time_axis import DAY, day_of
from engine.progress import Progress, no_progress
from engine.results.tables import EXEMPT, NOT_TRIGGERED, TRIGGERED, UNTESTABLE
from engine.rulebooks import stable_keys
from storage.db.case import Case
from storage.db.consultation.record import comparable
from storage.db.runs import Run
from storage.services.consultation import input_diff
from storage.services.consultation.input_diff import PARAMETER, Difference
from storage.text.labels import title_of_test, words

APPEARED, FELL, CHANGED = "appeared", "fell", "changed"
_FIGURES = ("price", "competitive_price", "impact", "profit_gain", "cost_to_load")
_HALF_A_CENT = 0.005
_MAX_TRIED_ALONE = 8
"""With more differences than this, those of one table are tried together."""
_NAMED = 3
_STOPS = {NOT_TRIGGERED: "does not trigger", EXEMPT: "is exempt", UNTESTABLE: "could not be applied"}

_Finding = dict[Any, Any] | None


def usual_other(runs: Sequence[Run], run: Run) -> Run:
    """The last run before it that is like it, or else just the last before it. The first run takes the second."""
    others = [each for each in runs if each.id < run.id] or [each for each in runs if each.id > run.id][:1]
    if not others:
        raise Refusal(f"There is no other run to compare run {run.id} with. Change something and run again.")
    return ([each for each in others if comparable(each, run)] or others)[-1]


def _unlike(old: _Finding, new: _Finding) -> list[str]:
    """The columns in which two versions of a finding differ."""
    if old is None or new is None:
        return [] if old is new else ["key"]
    moved = [name for name in _FIGURES if not np.isclose(old[name], new[name], 0, _HALF_A_CENT, equal_nan=True)]
    return [name for name in ("kind", "resources", "reliable") if old[name] != new[name]] + moved


def _by_key(findings: pd.DataFrame, stage: str) -> dict[str, dict[Any, Any]]:
    return dict(zip(stable_keys(findings, stage), findings.to_dict("records"), strict=True))


@dataclass(frozen=True)
class _Suspect:
    """Differences that are tried as one."""

    what: str
    subjects: tuple[str, ...]
    whole: bool = False

    def __str__(self) -> str:
        listed = first_few(filter(None, self.subjects), _NAMED)
        return listed if self.what == PARAMETER else f"{self.what} of {listed}" if listed else self.what


def _suspects(found: Sequence[Difference]) -> list[_Suspect]:
    alone = [_Suspect(each.what, (each.subject,)) for each in found if each.what in (PARAMETER, *TABLES)]
    if len(alone) <= _MAX_TRIED_ALONE:
        return alone
    tables = dict.fromkeys(each.what for each in found if each.what in TABLES)
    return [each for each in alone if each.what == PARAMETER] + [
        _Suspect(table, tuple(each.subject for each in found if each.what == table), whole=True) for table in tables
    ]


class RunDiff:
    def __init__(self, case: Case, before: Run, after: Run, progress: Progress = no_progress) -> None:
        self._case, self.before, self.after, self._progress = case, before, after, progress
        self.differences = input_diff.between(case, before, after)
        self._suspects, self._zone = _suspects(self.differences), case.settings(after.revision).timezone
        self._old, self._new = (_by_key(case.result(run, "findings"), run.stage) for run in (before, after))
        self._changed = [key for key in self._old | self._new if _unlike(self._old.get(key), self._new.get(key))]
        self._tried: dict[frozenset[_Suspect], dict[str, dict[Any, Any]]] = {}

    def _finding(self, key: str) -> dict[Any, Any]:
        return self._new.get(key) or self._old[key]

    def _day(self, key: str) -> date:
        return day_of(self._finding(key)["time"], self._zone)

    def _in_both(self, day: date) -> bool:
        return all(run.first <= day <= run.last for run in (self.before, self.after))

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The `changes` table."""
        rows = []
        for key in self._changed:
            old, new = self._old.get(key), self._new.get(key)
            row = {name: self._finding(key)[name] for name in ("time", "participant", "resources", "kind", "key")}
            for side, finding in ("before", old), ("after", new):
                row |= {f"{name}_{side}": finding[name] if finding else np.nan for name in _FIGURES[2:]}
            change = CHANGED if old and new else FELL if old else APPEARED
            rows.append(row | {"change": change, "cause": self._cause(key), "detail": self._detail(key)})
        table = ANALYSIS_TABLES["changes"].frame(pd.DataFrame(rows))
        return table.sort_values(["time", "participant", "kind"], ignore_index=True)

    def in_words(self) -> str:
        count = self.rows["change"].value_counts()
        same = len(self._old.keys() & self._new.keys()) - count.get(CHANGED, 0)
        return (
            f"From run {self.before.id} to run {self.after.id}: {counted(count.get(APPEARED, 0), 'finding')} appeared, "
            f"{count.get(FELL, 0):,} fell, {count.get(CHANGED, 0):,} changed and {same:,} stayed the same."
        )

    def _cause(self, key: str) -> str:
        settings = [each.what for each in self.differences if each.what not in (PARAMETER, *TABLES)]
        if unlike := [name for name in ("rulebook", "stage", "commitment", "calibration") if name in settings]:
            return " and ".join(unlike)
        if not self._in_both(self._day(key)):
            return "period"
        suspects, old, new = self._suspects, self._old.get(key), self._new.get(key)
        if not suspects:
            return " or ".join(settings) or "how it was solved"
        if len(suspects) == 1 and "version" not in settings:
            return str(suspects[0])

        def does_it(*tried: _Suspect) -> bool:
            then = self._trial(frozenset(tried)).get(key)
            return bool(_unlike(old, then)) if old and new else (then is None) == (new is None)

        if "version" in settings and does_it():
            return "version"
        if enough := [each for each in suspects if does_it(each)]:
            return "; ".join(map(str, enough))
        needed = list(suspects)
        for suspect in suspects:
            if len(needed) > 2 and does_it(*(each for each in needed if each != suspect)):
                needed.remove(suspect)
        return " together with ".join(map(str, needed))

    def _trial(self, tried: frozenset[_Suspect]) -> dict[str, dict[Any, Any]]:
        """The earlier run's findings on the days in question, had it been given these."""
        if tried in self._tried:
            return self._tried[tried]
        before, after = self.before, self.after
        assert before.rulebook and after.rulebook
        taken: dict[str, tuple[str, frozenset[str]] | None] = {}
        for table in {each.what for each in tried} & set(TABLES):
            own = [each for each in tried if each.what == table]
            names = frozenset(name for each in own for name in each.subjects)
            taken[table] = None if own[0].whole else (TABLES[table].subject, names)
        keys = [each.subjects[0] for each in tried if each.what == PARAMETER]
        rules = rulebooks.with_new_defaults(before.rulebook).changed(
            {key: after.rulebook.parameters[key].value for key in keys}
        )
        days = [day for day in map(self._day, self._changed) if self._in_both(day)]
        # Mitigation carries over from the day before. Ramps and commitments rest on all earlier days.
        first, last = max(before.first, min(days) - DAY), min(before.last, max(days) + DAY)
        first = before.first if before.commit or is_chained(self._case.inputs(before.revision)) else first
        source = MergedSource(self._case.snapshot(before.revision), self._case.snapshot(after.revision), taken)
        doing, done = "Trying " + " with ".join(map(str, tried)), len(self._tried)
        try:
            findings = engine_run.run(
                source,
                replace(before.request, rulebook=rules, first=first, last=last),
                lambda share, _: self._progress(min((done + share) / len(self._suspects), 1), doing),
            )["findings"]
            self._tried[tried] = _by_key(findings, before.stage)
        except Refusal:  # These inputs make no market without the rest, so alone they change nothing.
            self._tried[tried] = self._old
        return self._tried[tried]

    @cached_property
    def _tests(self) -> dict[int, pd.DataFrame]:
        times = [self._finding(key)["time"] for key in self._changed]
        return {
            run.id: self._case.result(run, "tests", min(times), max(times) + 1) for run in (self.before, self.after)
        }

    def _detail(self, key: str) -> str:
        """What differs; or for a finding that only one run has, the first test that stopped it in the other."""
        old, new, finding = self._old.get(key), self._new.get(key), self._finding(key)
        if old and new:
            was, now = (self._case.settings(run.revision).money for run in (self.before, self.after))
            return " ".join(
                f"{words(name)}: {_as_text(name, old, was)} to {_as_text(name, new, now)}."
                for name in _unlike(old, new)
            )
        has, lacks = (self.before, self.after) if old else (self.after, self.before)
        if not has.rulebook or not comparable(has, lacks) or not self._in_both(self._day(key)):
            return f"Run {lacks.id} did not look for it."
        passed, other = (
            rows[(rows["time"] == finding["time"]) & (rows["participant"] == finding["participant"])]
            for rows in (self._tests[has.id], self._tests[lacks.id])
        )
        for test in has.rulebook.tests:
            triggered = ((passed["test"] == test) & (passed["outcome"] == TRIGGERED)).any()
            rows = other[other["test"] == test]
            bearing = test in has.rulebook.tests_behind(finding["kind"])
            if triggered and bearing and TRIGGERED not in set(rows["outcome"]):
                # A run stores no row for most tests that stop a finding, so their outcome is not known here.
                outcome = _STOPS.get(next(iter(rows["outcome"]), ""), "is passed, exempt or untestable")
                message = f"“{title_of_test(test, has.rulebook)}” {outcome} in run {lacks.id}."
                return " ".join([message, *rows["reason"].head(1)])
        return f"Run {lacks.id} finds another kind in that hour, or none."


def _as_text(name: str, finding: dict[Any, Any], currency: Currency) -> str:
    value = finding[name]
    if name in _FIGURES:
        return currency.amount(value)
    return words(value).lower() if name == "kind" else str(value).lower() if name == "reliable" else str(value)
