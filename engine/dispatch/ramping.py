"""Where each interval starts from, in a case with ramps or with storage whose charge is followed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from engine.arrays import Floats, Ints
from engine.dispatch.solvers.sequential import Chain, Start, stored_after, with_charge
from engine.dispatch.solvers.solution import DispatchResult
from engine.market.inputs import Inputs
from engine.market.market import Market


@dataclass(frozen=True)
class Levels:
    """By resource, between two intervals. NaN where it is not known."""

    mw: Floats
    stored_mwh: Floats


def is_chained(inputs: Inputs) -> bool:
    resources = inputs.table("resources")
    return inputs.settings.ramps or bool(resources["storage_mwh"][resources["kind"] == "storage"].notna().any())


@dataclass(frozen=True)
class Ramping:
    market: Market
    before: Levels | None
    """As the day before left them. With none, the case's initial states serve, and a store is otherwise half full."""

    @cached_property
    def _units(self) -> Ints:
        return with_charge(self.market.resources)

    @cached_property
    def _metered(self) -> Floats:
        return self.market.by_interval("schedules", "metered_mw")

    @cached_property
    def _given(self) -> tuple[Floats, Floats]:
        """The output and the stored energy from which the market as offered starts, where they are known."""
        market, units = self.market, self._units
        first = self.before or Levels(
            market.initial_state(0).mw, market.by_interval("initial_states", "stored_mwh")[0, 0]
        )
        mw = _shifted(self._metered, first.mw)
        for table, column in ("initial_states", "mw"), ("schedules", "initial_mw"):
            stated = market.stated_at_start(table, column)
            mw = np.where(np.isnan(stated), mw, stated)
        stored = market.stated_at_start("initial_states", "stored_mwh")[..., units]
        for known in first.stored_mwh, market.resources.number("storage_mwh", 0.0) / 2:
            stored[0, 0] = np.where(np.isnan(stored[0, 0]), known[units], stored[0, 0])
        return mw, stored

    def _chain(self, periods: Ints, order: Ints, mw: Start, stored: Start) -> Chain:
        market, minutes = self.market, 60 / self.market.per_hour
        up, down = (
            market.ramp_rates(way)[periods] * minutes
            if market.settings.ramps
            else np.full(mw.given[:, 0].shape, np.inf)
            for way in ("up", "down")
        )
        return Chain(order, up, down, mw, stored, minutes / 60)

    def as_offered(self) -> Chain:
        every = np.arange(len(self.market.clock))
        return self._chain(every, every, *map(Start, self._given))

    def _stored_after(self, offered: DispatchResult) -> Floats:
        assert offered.stored is not None
        efficiency = self.market.resources.number("efficiency", 1.0)[self._units]
        return stored_after(offered.stored, offered.mw[..., self._units], efficiency, 1 / self.market.per_hour)

    def after(self, offered: DispatchResult) -> dict[int, Levels]:
        """At the end of each day, by its ordinal."""
        last = self.market.clock.day_edges[1:] - 1
        mw, stored = self._metered[last, -1], np.full((len(last), len(self.market.resources)), np.nan)
        stored[:, self._units] = self._stored_after(offered)[last, -1]
        levels = map(Levels, np.where(np.isnan(mw), offered.mw[last, -1], mw), stored)
        return dict(zip(self.market.clock.ordinals.tolist(), levels, strict=True))

    def counterfactual(self, offered: DispatchResult, periods: Ints, episode: Ints) -> Chain:
        """Rows of one episode that are consecutive periods of a day follow one another.

        The first starts where the market as offered did. Each later one does too, moved by how far the counterfactual
        has come from that dispatch, so that with no change the two are the same even where a meter moved the start.
        """
        assert offered.stored is not None
        repeat = (
            pd.DataFrame({"episode": episode, "period": periods}).groupby(["episode", "period"]).cumcount().to_numpy()
        )
        order = np.lexsort((periods, repeat, episode))
        keys = episode, repeat, self.market.clock.day[periods], periods - np.argsort(order)
        opens = np.ones(len(periods), dtype=bool)
        opens[order[1:]] = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
        first = (opens[:, None] & (np.arange(self.market.intervals) == 0))[..., None]

        def start(began: Floats, ended: Floats) -> Start:
            before, began = _shifted(ended, np.nan)[periods], began[periods]
            restarts = first | np.isnan(before)
            return Start(np.where(restarts, began, np.nan), np.where(restarts, np.nan, began - before))

        began = np.where(np.isnan(self._given[0]), _shifted(offered.mw, np.nan), self._given[0])
        return self._chain(periods, order, start(began, offered.mw), start(offered.stored, self._stored_after(offered)))


def _shifted(values: Floats, first: Floats | float) -> Floats:
    """Values by period, interval and resource, each moved to the next interval."""
    flat = values.reshape(values.shape[0] * values.shape[1], values.shape[2])
    return np.vstack([np.broadcast_to(first, flat[:1].shape), flat[:-1]]).reshape(values.shape)
