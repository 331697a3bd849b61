"""How far each input must move for a finding to fall, found by screening its day again. No rule is restated here."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from engine.analysis import sensitivities
from engine.analysis.day_rerun import DayRerunner, Trial
from engine.analysis.sensitivities import Sensitivity
from engine.analysis.tables import ANALYSIS_TABLES
from engine.analysis.threshold_search import Gauges, first_true
from engine.errors import Refusal
from engine.progress import Progress

_GROUPINGS: tuple[Callable[[str], str], ...] = (
    lambda key: key.partition(".")[0],
    lambda key: re.sub("(percent|amount|mw)$", "", key),
    lambda key: key,
)
"""Parameters by rule, then by test, then alone."""


class BreakEvenSearch:
    """Finds break-evens for the findings of one day, which share one cache of trial runs."""

    def __init__(self, trials: DayRerunner) -> None:
        self._trials = trials
        self._tried: dict[Hashable, Trial] = {}

    def of(self, finding: "pd.Series[Any]", progress: Progress) -> pd.DataFrame:
        """The rows of `break_evens` for a finding with its `lasting` key."""
        if finding["lasting"] not in set(self._trials.baseline.findings["lasting"]):
            raise Refusal(
                f"Finding {finding['key']} does not come out again, so it has no break-even. Verify the case."
            )
        progress(0, "Looking for the thresholds that bear on it")
        keys = sensitivities.thresholds(self._trials.rules)
        moved = [sensitivity for up in (True, False) for sensitivity in self._thresholds(finding, keys, up, 0)]
        every = [*sensitivities.of_inputs(self._trials, finding), *moved]
        rows = []
        for number, sensitivity in enumerate(every):
            progress(
                (number + 1) / (len(every) + 1), f"Moving {sensitivity.input.replace('_', ' ')}: {sensitivity.subject}"
            )
            rows.append(self._row(finding, sensitivity))
        whose = {name: finding[name] for name in ("time", "participant", "kind", "key")}
        return ANALYSIS_TABLES["break_evens"].frame(pd.DataFrame(rows).assign(**whose))

    def _gone(self, finding: "pd.Series[Any]", trial: Trial) -> bool:
        """A finding that only turns into one of another kind has not fallen."""
        after = trial.findings
        own = after["lasting"][(after["time"] == finding["time"]) & (after["participant"] == finding["participant"])]
        return set(own) <= set(self._trials.baseline.findings["lasting"]) - {finding["lasting"]}

    def _with(self, values: Mapping[str, float], from_scratch: bool = False) -> Trial:
        key = tuple(values.items()), from_scratch
        if key not in self._tried:
            self._tried[key] = self._trials.run(values=values, from_scratch=from_scratch)
        return self._tried[key]

    def _moved(self, sensitivity: Sensitivity, to: float, from_scratch: bool) -> Trial:
        if values := sensitivity.values(to):
            return self._with(values, from_scratch)
        key = sensitivity.input, sensitivity.subject, to, from_scratch
        if key not in self._tried:
            self._tried[key] = self._trials.run(sensitivity.edits(to), from_scratch=from_scratch)
        return self._tried[key]

    def _thresholds(self, finding: "pd.Series[Any]", keys: list[str], up: bool, depth: int) -> Iterator[Sensitivity]:
        """A group whose furthest values leave the finding standing is passed over in one trial."""
        rules, groups = self._trials.rules, defaultdict(list)
        for key in keys:
            groups[_GROUPINGS[depth](key)].append(key)
        for group in groups.values():
            if not self._gone(finding, self._with({key: sensitivities.furthest(rules, key, up) for key in group})):
                continue
            if len(group) == 1:
                yield sensitivities.of_parameter(rules, group[0], up)
            elif within := list(self._thresholds(finding, group, up, depth + 1)):
                yield from within
            elif up:
                yield sensitivities.of_parameters(rules, group)

    def _row(self, finding: "pd.Series[Any]", sensitivity: Sensitivity) -> dict[str, object]:
        def at(step: int) -> float:
            return round(sensitivity.now + step * sensitivity.step, 9)

        def look(step: int, from_scratch: bool = False) -> tuple[bool, Gauges]:
            trial = self._moved(sensitivity, at(step), from_scratch)
            return self._gone(finding, trial), trial.margins.get(whose, {})

        whose, from_scratch = (finding["time"], finding["participant"]), partial(look, from_scratch=True)
        most, now = (
            int(round((sensitivity.limit - sensitivity.now) / sensitivity.step, 6)),
            self._trials.baseline.margins.get(whose, {}),
        )
        found = first_true(look, most, now)
        in_history = sensitivity.moves_history or self._trials.history_reads & set(sensitivity.values(sensitivity.now))
        if found and in_history and not (from_scratch(found)[0] and not from_scratch(found - 1)[0]):
            found = first_true(from_scratch, most, now)
        stands = f"It still stands at {at(most):,.10g} {sensitivity.unit}".strip() + "."
        return {
            "input": sensitivity.input,
            "subject": sensitivity.subject,
            "now": sensitivity.now if sensitivity.known else np.nan,
            "break_even": at(found) if found else np.nan,
            "change": round(found * sensitivity.step, 9) if found and sensitivity.known else np.nan,
            "unit": sensitivity.unit,
            "falls": bool(found),
            "explanation": f"{sensitivity.meaning}." + ("" if found else f" {stands}"),
        }
