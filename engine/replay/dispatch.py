"""The constrained dispatch from shadow prices, and the market schedule from market prices."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats
from engine.market.curves import EDGE
from engine.market.tables import REAL_TIME, RESERVES
from engine.progress import Progress, no_progress
from engine.replay.history import MINUTES, PER_HOUR, History
from engine.replay.offers import Offers
from engine.replay.optimisation import ReserveStack, best_energy, room_for_reserve
from engine.replay.ramps import toward
from engine.replay.strategy import Strategy
from engine.tolerance import exceeds, reaches

FILTER_SHARE, FILTER_MW = 0.02, 10.0
_UNFILTERED = (0, 6)
"""Intervals 1 and 7, counted from 0."""
_STEPS_AT_ONCE = 8192
_MW_DECIMALS = 9


@dataclass(frozen=True)
class Instructions:
    """By interval; `dispatch` and `schedule` then by product."""

    before: Floats
    """The energy dispatch from which the interval starts."""
    wanted: Floats
    """The energy that the shadow prices call for, with no ramp and no filter."""
    ceiling: Floats
    """The most that a unit is sent to because its meter lags. Infinite where that holds nothing back."""
    unfiltered: Floats
    dispatch: Floats
    schedule: Floats

    @property
    def filtered(self) -> Bools:
        return exceeds(np.abs(self.unfiltered - self.dispatch[:, 0]), 0)

    @property
    def ramp_limited(self) -> Bools:
        return exceeds(np.abs(self.unfiltered - self.wanted), 0)


def step_minutes(history: History) -> int:
    """Stages ahead of real time run by the hour, with twelve times the ramp."""
    return MINUTES if history.stage == REAL_TIME else 60


def loaded(strategy: Strategy, before: Floats) -> Bools:
    """By interval and reserve: whether the dispatch before had reached the loading point."""
    points = strategy.model_dump()["reserve_loading_point"]
    return reaches(before[:, None], np.array([points.get(product, 0.0) for product in RESERVES]))


def instruct(offers: Offers, history: History, progress: Progress = no_progress) -> Instructions:
    """Every interval must be priced. The unit is taken to follow each dispatch, unless `stutter_allowance` is set."""
    minutes = step_minutes(history)
    held = 1 if minutes == MINUTES else PER_HOUR
    offers, history = offers.take(slice(None, None, held)), history.take(slice(None, None, held))
    parts, mw = [], offers.strategy.start_mw
    for start in range(0, len(offers), _STEPS_AT_ONCE):
        progress(start / len(offers), "Replaying the offers")
        steps = slice(start, start + _STEPS_AT_ONCE)
        parts.append(_instruct(offers.take(steps), history.take(steps), mw, minutes))
        mw = float(parts[-1].dispatch[-1, 0])
    columns = zip(*(vars(part).values() for part in parts), strict=True)
    return Instructions(*(np.repeat(np.concatenate(column), held, axis=0).round(_MW_DECIMALS) for column in columns))


def _instruct(offers: Offers, history: History, start: float | None, minutes: int) -> Instructions:
    before, wanted, ceiling, unfiltered, energy = _follow(offers, history, start, minutes)
    ready = loaded(offers.strategy, before)
    # The filter comes after the optimisation, so reserve stays as it was chosen.
    reserve = ReserveStack.of(offers, history.shadow, ready).within(room_for_reserve(offers, unfiltered))

    stack, longer = ReserveStack.of(offers, history.market, ready), minutes * offers.strategy.ramp_multiplier
    moves = zip(
        offers.line[:, 0].tolist(), before.tolist(), best_energy(offers, history.market, stack).tolist(), strict=True
    )
    scheduled = np.minimum([toward(offers.ramps[line], mw, best, longer) for line, mw, best in moves], offers.most)
    schedule = np.column_stack([scheduled, stack.within(room_for_reserve(offers, scheduled))])
    return Instructions(before, wanted, ceiling, unfiltered, np.column_stack([energy, reserve]), schedule)


def _follow(offers: Offers, history: History, start: float | None, minutes: int) -> Floats:
    """The one loop over intervals. It gives the energy before, wanted, at most, in reach and after the filter."""
    strategy, prices, allowance = offers.strategy, history.shadow, offers.strategy.stutter_allowance
    # The best energy depends on which reserves the unit may hold, so it is worked out for each loading point.
    points = sorted({0.0, *strategy.reserve_loading_point.values()})
    stacks = (ReserveStack.of(offers, prices, loaded(strategy, np.full(len(offers), point))) for point in points)
    targets = np.column_stack([best_energy(offers, prices, stack) for stack in stacks])
    bands = np.minimum(FILTER_SHARE * offers.most, FILTER_MW)
    bands *= strategy.dispatch_filter & ~np.isin(offers.place_in_hour, _UNFILTERED)
    low, high = strategy.low_limit_mw, strategy.high_limit_mw

    mw, rows = float(targets[0, 0]) if start is None else start, []
    columns = offers.line[:, 0], targets, offers.most, bands, history.metered_before
    for line, choices, most, band, meter in zip(*(column.tolist() for column in columns), strict=True):
        before, level = mw, len(points) - 1
        while level and before < points[level] - EDGE:
            level -= 1
        wanted = choices[level]
        # No ramp holds a unit above what it offers: there is no lamination there to make mandatory.
        mw = unfiltered = before if wanted == before else min(toward(offers.ramps[line], before, wanted, minutes), most)
        ceiling = np.inf
        if allowance and meter < before < mw:
            reach = max(before, toward(offers.ramps[line], meter, mw, minutes * allowance))
            if reach < mw - EDGE:
                mw = unfiltered = ceiling = reach
        if 0 < abs(mw - before) < band - EDGE and before <= most:
            distance = (most if high is None else high) - before if mw > before else before - low
            if not EDGE < distance <= band + EDGE:
                mw = before
        rows.append((before, wanted, ceiling, unfiltered, mw))
    return np.array(rows).T
