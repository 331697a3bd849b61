"""One seed's markets, and what a rulebook makes of each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from benchmarks.detection import honest, planting, scoring
from benchmarks.detection.bills import daily_bill
from benchmarks.detection.planting import FEES, KINDS, USE_DAYS, Exercise
from engine import rulebooks, run
from engine.arrays import Floats
from engine.market.source import MemorySource
from engine.market.tables import Tables
from engine.synthetic.market import SyntheticMarket

NYISO = "nyiso-rt-amp"
HONEST, PLANTED, SUDDEN, WALKED_UP = MARKETS = "honest", "planted", "sudden", "walked up"
COMMITTED = "committed"
"""One day of the planted market, on which `NYISO` is given the commitment offers that it otherwise goes without."""
WALK_DAYS = 5
"""The last days of a walk, which are screened to see whether the walk itself is noticed."""

Score = dict[str, list[dict]]


@dataclass(frozen=True)
class Trial:
    market: SyntheticMarket
    exercises: list[Exercise]
    days: range
    overcharge: Floats
    """By day."""

    @cached_property
    def tables(self) -> Tables:
        return self.market.tables()


class Seed:
    def __init__(self, seed: int, days: int, fee_size: int = 0) -> None:
        """`fee_size` is the place in `MARK_UPS` of the fee to try with commitment."""
        self._seed, self._days, self.fee_size = seed, days, fee_size
        self._trials: dict[str, Trial] = {}

    @cached_property
    def _twin(self) -> honest.Honest:
        return honest.make(self._seed, self._days)

    def score(self, rulebook: str, market: str) -> Score:
        trial = self._trial(market)
        if not trial.days:
            return {}
        tables, exercises = trial.tables, trial.exercises
        if rulebook == NYISO and market != COMMITTED:
            tables = {name: rows for name, rows in tables.items() if name != "commitment_offers"}
            exercises = [it for it in exercises if it.kind not in FEES]
        clock, resources = trial.market.conditions.shape.clock, trial.market.conditions.fleet.resources
        request = run.RunRequest(rulebooks.built_in(rulebook), clock.days[trial.days[0]], clock.days[trial.days[-1]])
        result = run.run(MemorySource(tables), request)

        grid = scoring.Grid(clock.start, len(clock), list(resources.names), list(resources.portfolio))
        outcome = scoring.Outcome(grid, result["findings"], result["tests"])
        innocent, rows = np.isin(clock.day, trial.days)[:, None] & ~resources.buys, []
        for it in exercises:
            hours = clock.periods_of(it.day) if KINDS[it.kind].all_day else it.hours
            innocent[hours, it.unit] &= market == HONEST
            rows.append(
                {
                    "day": it.day,
                    "kind": it.kind,
                    "size": it.size,
                    "resource": grid.resources[it.unit],
                    "overcharge": round(trial.overcharge[it.day], 2),
                    "step": outcome.furthest_step(it.unit, hours),
                    "hours": hours.stop - hours.start,
                    "hours_named": int(outcome.accused[hours, it.unit].sum()),
                }
            )
        if market in (SUDDEN, WALKED_UP):
            drifting = set(result["reference_drift"]["resource"])
            return {"exercises": rows, "walks": [self._walk(trial, outcome, drifting)]}
        return {
            "exercises": rows,
            "false": outcome.false_findings(self._twin.circumstance, innocent),
            "exposure": scoring.exposure(self._twin.circumstance, innocent),
        }

    def _walk(self, trial: Trial, outcome: scoring.Outcome, drifting: set[str]) -> dict:
        conditions, twin = trial.market.conditions, self._twin.market
        units, days = sorted({it.unit for it in trial.exercises}), trial.days[:WALK_DAYS]
        hours = np.isin(conditions.shape.clock.day, days)
        ran = twin.published.schedule[hours][:, units] > 0
        lift = (trial.market.book.price - twin.book.price)[hours][:, units].mean(axis=2)
        return {
            "units": len(units),
            "warned": len(drifting & set(conditions.fleet.resources.names[units])),
            "hours_run": int(ran.sum()),
            "lift": round(lift[ran].sum(), 2),
            "hours_named": int(outcome.accused[hours][:, units].sum()),
            "days": len(days),
            "overcharge": round(trial.overcharge[days].sum(), 2),
        }

    def _trial(self, market: str) -> Trial:
        if market not in self._trials:
            self._trials[market] = self._make(market)
        return self._trials[market]

    def _make(self, market: str) -> Trial:
        twin, end = self._twin, honest.HISTORY_DAYS + self._days
        if market == COMMITTED:
            # A day costs so much that each seed tries one size, and passes over fees that cost load nothing.
            whole, size = self._trial(PLANTED), planting.MARK_UPS[self.fee_size]
            fees = [it for it in whole.exercises if it.kind in FEES and it.size == size]
            fees = [it for it in fees if whole.overcharge[it.day] > 0][:1]
            days = range(fees[0].day, fees[0].day + 1) if fees else range(0)
            return Trial(whole.market, fees, days, whole.overcharge)
        if market in (SUDDEN, WALKED_UP):
            exercises, days = planting.draw_uses(twin), range(end - USE_DAYS - WALK_DAYS, end)
        else:
            exercises, days = planting.draw(twin), range(honest.HISTORY_DAYS, end)
        # The honest market is scored on the exercises too, to see which would be "caught" had they not happened.
        made = twin.market if market == HONEST else planting.planted(twin, exercises, market == WALKED_UP)
        return Trial(made, exercises, days, daily_bill(made) - daily_bill(twin.market))
