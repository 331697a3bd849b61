"""Episode numbers, which belong to the case. Each is written down when it is given, and never worked out again.

A run's tables hold its episodes' numbers. Where an admission parts an episode, the log holds those of the parts.
"""

import json
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sqlite_utils import Database

from engine.results.tables import Result
from engine.rulebooks import stable_keys
from storage.db import runs
from storage.db.consultation.lineage import Lineage
from storage.db.runs import PARTS

ADMIT, WITHDRAW = "admit", "withdraw"

Part = dict[str, Any]
"""Its `episode` and `keys`, and its `run` where that is not the entry's own."""


def renumbered(result: Result, numbers: Collection[int]) -> Result:
    """A copy of the result whose episodes, in order of rank, have these numbers."""
    if result["episodes"].empty:
        return result
    new = dict(zip(result["episodes"]["episode"], map(float, numbers), strict=True))
    tables = {name: result[name].assign(episode=result[name]["episode"].map(new)) for name in ("findings", "episodes")}
    return replace(result, tables=result.tables | tables)


def _admitted(findings: pd.DataFrame, keys: set[str]) -> pd.DataFrame:
    """Add the columns `admitted` and `parted`. An episode is parted if only some of its findings are admitted."""
    admitted = findings["lasting"].isin(keys) & ~findings["reliable"]
    parted = admitted.groupby(findings["whole"]).transform("nunique") > 1
    return findings.assign(admitted=admitted, parted=parted)


def _grouped(findings: pd.DataFrame, *by: str) -> dict[Any, list[str]]:
    groups = defaultdict(list)
    for *group, key in zip(*(findings[name] for name in by), findings["lasting"], strict=True):
        groups[tuple(group) if len(by) > 1 else int(group[0])].append(key)
    return dict(groups)


class Numbering:
    """It reads lazily, so it lasts only while the case is open and nothing is added to the log.

    Offerlens 0.2 numbered each run by rank, and its entries have no `PARTS`. Its runs keep what it showed.
    """

    def __init__(self, db: Database) -> None:
        self._db = db
        query = "SELECT action, detail FROM log WHERE action IN ('run', ?, ?) ORDER BY id"
        self._log = [(action, json.loads(detail)) for action, detail in db.execute(query, [ADMIT, WITHDRAW])]
        self._ranked = [detail["run"] for action, detail in self._log if action == "run" and PARTS not in detail]
        self._stages = dict(db.execute("SELECT id, stage FROM runs").fetchall())
        self._read: dict[int, pd.DataFrame] = {}

    def admissions(self, ranked_only: bool = False) -> set[str]:
        keys: set[str] = set()
        for action, detail in self._log:
            if action != "run" and not (ranked_only and PARTS in detail):
                keys = keys.union(detail["keys"]) if action == ADMIT else keys.difference(detail["keys"])
        return keys

    @cached_property
    def _parts(self) -> list[Part]:
        return [{"run": detail["run"]} | part for _, detail in self._log for part in detail.get(PARTS, ())]

    def _stored(self, run: int) -> pd.DataFrame:
        """`whole` is the stored number, and `episode` that too, except for a part that Offerlens 0.2 admitted."""
        if run not in self._read:
            rows = next(runs.rows(self._db, run, "findings"))
            rows = rows.assign(lasting=stable_keys(rows, self._stages[run]), whole=rows["episode"])
            if keys := self.admissions(ranked_only=True):
                parts = _admitted(rows, keys).query("admitted and parted")["whole"]
                rows.loc[parts.index, "episode"] = rows["whole"].max() + parts.rank(method="dense")
            self._read[run] = rows
        return self._read[run]

    def _findings(self, run: int) -> pd.DataFrame:
        rows = _admitted(self._stored(run), self.admissions())
        logged = {key: part["episode"] for part in self._parts if part["run"] == run for key in part["keys"]}
        numbers = rows["lasting"].map(logged).astype(float).fillna(rows["episode"])
        return rows.assign(episode=numbers.where(rows["parted"], rows["whole"]))

    def findings(self, run: int) -> pd.DataFrame:
        """A run's findings, with their `lasting` keys and admissions. An episode's admitted part is a new episode."""
        return self._findings(run).drop(columns=["whole", "parted"])

    def episodes(self, run: int) -> dict[int, frozenset[str]]:
        """By number, the lasting keys of each episode of a run that has findings.

        The docket asks this of every run, so it reads no more than it must unless an admission may part an episode.
        """
        columns = ["time", "participant", "kind", "episode"]
        found = self._db.execute(f"SELECT {', '.join(columns)} FROM run_findings WHERE run = ? ORDER BY time", [run])
        rows = pd.DataFrame(found.fetchall(), columns=columns)
        rows["lasting"] = stable_keys(rows, self._stages[run])
        if not self.admissions().isdisjoint(rows["lasting"]):
            rows = self.findings(run)
        return {number: frozenset(keys) for number, keys in sorted(_grouped(rows, "episode").items())}

    def is_ranked(self, run: int) -> bool:
        return run in self._ranked

    def runs_with_findings(self) -> set[int]:
        return self._runs_between(-np.inf, np.inf)

    def _runs_between(self, first: float, last: float) -> set[int]:
        query = "SELECT DISTINCT run FROM run_findings WHERE time BETWEEN ? AND ?"
        held = self._db.table("run_findings").exists()
        return {run for (run,) in self._db.execute(query, [float(first), float(last)])} if held else set()

    def _highest(self) -> int:
        held = self._db.table("run_findings").exists()
        stored = self._db.execute("SELECT max(episode) FROM run_findings").fetchone()[0] if held else 0
        ranked = [self._stored(run)["episode"].to_numpy().max(initial=0) for run in self._ranked]
        return int(max([stored or 0, *ranked, *(part["episode"] for part in self._parts)]))

    def _lineage(self, times: "pd.Series[float]") -> Lineage:
        """The lineage of the episodes that could share a finding with one at these times."""
        lineage, meant = Lineage(self._highest()), set[int]()
        # A rank may have stood for several episodes. It goes on as the last of them, before numbers began to last.
        since = next((each["run"] for action, each in self._log if action == "run" and PARTS in each), np.inf)
        for run in reversed([run for run in self._ranked if run < since]):
            for number, keys in _grouped(self._stored(run), "episode").items():
                if number not in meant:
                    meant.add(number)
                    lineage.claim(number, [key for key in keys if not lineage.knows(key)])
        near = self._runs_between(times.min(), times.max())
        for action, detail in self._log:
            given: dict[int, dict[int, list[str]]] = defaultdict(dict)
            if action == "run" and PARTS in detail and detail["run"] in near:
                given[detail["run"]] = _grouped(self._stored(detail["run"]), "whole")
            for part in detail.get(PARTS, ()):
                given[part.get("run", detail["run"])][part["episode"]] = part["keys"]
            for run, episodes in given.items():
                self._learn(lineage, run, episodes)
        return lineage

    def _learn(self, lineage: Lineage, run: int, episodes: dict[int, list[str]]) -> None:
        if run not in self._ranked:
            lineage.learn(episodes)
            return
        for number in episodes.keys() - set(self._stored(run)["whole"]):
            lineage.claim(number, episodes[number])

    def of_new_run(self, result: Result) -> tuple[Result, list[Part]]:
        """The result as it is to be stored, and the parts for its entry in the log."""
        rows, ranked = result["findings"], result["episodes"]["episode"].tolist()
        if rows.empty:
            return result, []
        stage = dict(result["summary"].to_numpy())["stage"]
        rows = _admitted(rows.assign(lasting=stable_keys(rows, stage), whole=rows["episode"]), self.admissions())
        groups = _grouped(rows, "whole", "admitted")
        order = [(whole, admitted) for whole in ranked for admitted in (False, True) if (whole, admitted) in groups]
        numbers = dict(zip(order, self._lineage(rows["time"]).number([groups[each] for each in order]), strict=True))
        wholes = [min(numbers.get((whole, admitted), np.inf) for admitted in (False, True)) for whole in ranked]
        parts = [{"episode": numbers[each], "keys": groups[each]} for each in order if (each[0], not each[1]) in groups]
        return renumbered(result, list(map(int, wholes))), parts

    def after(self, action: str, run: int, changed: pd.DataFrame) -> list[Part]:
        """The parts, in every run, that admitting or withdrawing these findings of one run would leave."""
        keys, before = set(changed["lasting"]), self.admissions()
        near = sorted(self._runs_between(*changed["time"].agg(["min", "max"])), key=lambda each: (each != run, -each))
        lineage, parts = self._lineage(pd.concat(self._stored(each)["time"] for each in near)), list[Part]()
        for each in near:
            was = self._findings(each)
            rows = _admitted(was, before | keys if action == ADMIT else before - keys)
            touched = rows["whole"].isin(rows["whole"][rows["admitted"] != was["admitted"]])
            for whole, own in rows[touched & rows["parted"]].groupby("whole"):
                taken = {*rows["episode"][rows["whole"] != whole], *rows["whole"][rows["whole"] != whole]}
                taken |= {part["episode"] for part in parts if part["run"] == each}
                pair = [own["lasting"][own["admitted"] == admitted].tolist() for admitted in (False, True)]
                numbers, stored = lineage.inherited(pair, taken), int(own["whole"].iloc[0])
                if stored not in numbers:
                    numbers[0] = stored
                episodes = {number or lineage.unused(): part for number, part in zip(numbers, pair, strict=True)}
                self._learn(lineage, each, episodes)
                parts += [{"run": each, "episode": number, "keys": part} for number, part in episodes.items()]
        return parts
