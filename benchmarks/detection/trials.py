"""A market, its planted twin and the right answers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from benchmarks.detection import honest, planting, tables, truth
from benchmarks.detection.clearing import Market
from benchmarks.detection.honest import CIRCUMSTANCES
from benchmarks.detection.real_offers import RealCase
from benchmarks.detection.scoring import Key
from engine.arrays import Bools, Ints
from engine.market.tables import Tables


@dataclass(frozen=True)
class Trial:
    shape: str
    seed: int
    days: range
    """Those screened."""
    key: Key
    tables: Callable[[bool, str], Tables]
    """Given whether they are the planted market's, and the state of costs."""

    def first(self, days: int) -> "Trial":
        """With only that many days screened, and only the exercises and the overcharge of those."""
        stop = 24 * min(self.days.start + days, self.days.stop)
        harms = [
            replace(it, hours=slice(it.hours.start, end), acted=it.acted[:kept], overcharge=it.overcharge[:kept])
            for it in self.key.harms
            if (kept := (end := min(it.hours.stop, stop)) - it.hours.start) > 0
        ]
        screened = self.key.screened & (np.arange(len(self.key.screened)) < stop)[:, None]
        return replace(self, days=self.days[:days], key=replace(self.key, screened=screened, harms=harms))


def made_up(shape: str, seed: int, days: tuple[int, int] | None = None) -> Trial:
    twin = honest.make(shape, seed, days)
    market = twin.market
    circumstance = twin.circumstance.reshape(-1, market.per_hour, len(market.units)).min(axis=1)
    planted, key = _planted(market, [seed, honest.SHAPES.index(shape), 1], circumstance, np.array(True))
    written = cache(lambda is_planted: tables.all_but_costs(twin, planted if is_planted else market))
    screened = range(market.history_days, market.days)
    return Trial(shape, seed, screened, key, lambda is_planted, costs: written(is_planted) | tables.costs(twin, costs))


def real(case: RealCase, seed: int) -> Trial:
    market = case.market
    planted, key = _planted(market, [seed], np.full(case.offering.shape, CIRCUMSTANCES.index("none")), case.offering)
    copy, screened = case.with_offers_of(planted), range(market.history_days, market.days)
    return Trial(planting.REAL, seed, screened, key, lambda is_planted, _: copy if is_planted else case.tables)


def _planted(market: Market, seed: list[int], circumstance: Ints, taking_part: Bools) -> tuple[Market, Key]:
    planted, exercises = planting.plant(market, np.random.default_rng(seed))
    harms = [harm for each in exercises if (harm := truth.harm(market, planted, each)).acted.any()]
    screened = np.zeros(circumstance.shape, dtype=bool)
    screened[24 * market.history_days :] = True
    names, owners = market.units["resource"].tolist(), market.units["participant"].tolist()
    return planted, Key(market.start, names, owners, screened & taking_part, circumstance, harms)
