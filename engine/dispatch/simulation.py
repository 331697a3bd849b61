"""Offers, then pre-dispatch, then real time: the one path for the market as offered and for every counterfactual."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property, partial
from typing import Any

import numpy as np

from engine.arrays import Bools, Floats, Ints, column_totals, known_mean, ratio
from engine.dispatch import charging
from engine.dispatch.calibration import missing_supply
from engine.dispatch.clearing import Constraints, clear
from engine.dispatch.constraints import constraints_of
from engine.dispatch.outcome import Outcome
from engine.dispatch.ramping import Levels, Ramping, is_chained
from engine.dispatch.solvers.offer_stack import Replacement, Stack
from engine.dispatch.solvers.sequential import Chain, with_charge
from engine.dispatch.solvers.solution import DispatchResult, each_array, gathered
from engine.dispatch.solvers.unit_limits import CommitmentInputs, MipOptions
from engine.dispatch.time_steps import Rows
from engine.errors import Refusal
from engine.market.curves import TimedCurves
from engine.market.market import Market
from engine.market.resources import EXPORT, IMPORT
from engine.market.tables import PRE_DISPATCH, REAL_TIME
from engine.market.time_axis import DAY
from engine.market.unit_commitment import State, ThreePart
from engine.progress import Progress, no_progress
from engine.tolerance import reaches

__all__ = ["Change", "Committing", "Horizon", "Outcome", "Simulator"]

Change = Callable[[Market], Replacement]
"""The changed offers, given the stage whose offers they replace. Two stages with the same offers get the same."""
AnyChange = Callable[[Market], Replacement | TimedCurves]
"""The same, or all of a stage's offers anew, which is quicker where most of them change."""

EVERY = slice(None)
_NO_EXTRA = np.zeros((1, 1))
_ROWS_AT_ONCE = 600
"""A counterfactual holds every resource's dispatch in every interval, so their number at one time is bounded."""


@dataclass(frozen=True)
class Horizon:
    """Asks `Simulator.run` to commit units over its rows, which then follow one another in time.

    Units are committed by the hour and dispatched by the period, unless `minutes` gives the length of both steps.
    """

    state: State
    minutes: int | None = None
    first_step: int = 0
    """The first row's place among the steps of its hour."""
    offers: ThreePart | None = None
    """By row, in place of the market's commitment offers."""
    effort: MipOptions = field(default_factory=MipOptions)
    held: Bools | None = None
    """By row and resource, a commitment to keep."""


@dataclass(frozen=True)
class Committing:
    """The market as offered is committed a day at a time, each with the next in view."""

    effort: MipOptions
    last: date
    """No later day is looked at."""
    state: State | None = None
    """As the day before left it."""
    held: Bools | None = None
    """By period and resource, a commitment that was found before. Nothing is then searched for."""


@dataclass(frozen=True)
class Simulator:
    market: Market
    always_pre_dispatch: bool = False
    """Fix trade ahead of real time even on days for which the case has no pre-dispatch demand."""
    solver: str = "auto"
    uniform_price: bool = True
    """Clear energy alone at one price, even where the case has a network or buys reserve."""
    committing: Committing | None = None
    progress: Progress = no_progress
    found: Outcome | None = None
    """The market as offered, by hour, where a rulebook has cleared it in its own way."""
    since: date | None = None
    """The run's first day. From then each interval follows on from the one before, where the case ties them."""
    calibrated: bool = False
    trial_supply: Floats | None = None
    """The missing supply itself, while a calibration tries it out."""

    @cached_property
    def as_offered(self) -> Outcome:
        every = np.arange(len(self.market.clock))
        if self.committing:
            pieces = self._commit_days(self.committing)
            return gathered(pieces, len(every)) if pieces else self._uncommitted
        outcome = self._dispatch(every, chain=self.ramping.as_offered() if self.ramping else None)
        if self.ramping:
            self._day_ends.update(self.ramping.after(outcome))
        return outcome

    @cached_property
    def _uncommitted(self) -> Outcome:
        return replace(self, committing=None).as_offered if self.committing else self.as_offered

    @property
    def _day_ends(self) -> dict[int, Levels]:
        """By ordinal, for the days cleared so far. Any others are cleared when they are needed."""
        key = "day ends", self.market.stage, self.since, self.uniform_price, self.solver, self.calibrated
        known: dict[int, Levels] = self.market.inputs.worked_out.setdefault(key, {})
        return known

    @cached_property
    def ramping(self) -> Ramping | None:
        """None where each interval stands alone, as it does in the history before a run."""
        market, inputs = self.market, self.market.inputs
        first, since = market.clock.first, self.since or market.clock.first
        if first < since or market.looked_ahead_to or not is_chained(inputs):
            return None
        since = max([since, *(end + DAY for _, end in inputs.empty_ranges if end < first)])
        begin = first
        while begin > since and (begin - DAY).toordinal() not in self._day_ends:
            begin -= DAY
        for days in inputs.windows(begin, first - DAY):
            _ = replace(self, market=Market.of(inputs, *days, market.stage), committing=None, found=None).as_offered
        return Ramping(market, self._day_ends[first.toordinal() - 1] if first > since else None)

    @cached_property
    def missing_supply(self) -> Floats | None:
        """By period and zone, the MW that earlier days show the case to lack. NaN where none are added."""

        def cleared(market: Market, supply: Floats | None) -> Outcome:
            how = self.always_pre_dispatch, self.solver, self.uniform_price
            return Simulator(market, *how, since=date.max, trial_supply=supply).as_offered

        if not self.calibrated:
            return self.trial_supply
        stage = self.market.at(REAL_TIME) if self.market.looked_ahead_to else self.market
        return missing_supply(stage, cleared, (self.always_pre_dispatch, self.uniform_price))

    @property
    def _supplied(self) -> Floats | None:
        return None if self.missing_supply is None else np.nan_to_num(self.missing_supply)

    @cached_property
    def hourly(self) -> Outcome:
        """The same for rules that judge by the hour: a row for each hour, with all its intervals."""
        return self.found or self.as_offered.by_hour(self.market.clock.per_hour)

    def run_hours(
        self,
        hours: Ints,
        change: Change | None = None,
        extra_mw: Floats | None = None,
        horizon: Horizon | None = None,
        lifted: tuple[int, ...] = (),
        episode: Ints | None = None,
    ) -> Outcome:
        """As `run`, with a row for each hour. The rows of `change` are the periods of those hours."""
        clock = self.market.clock
        extra_mw = None if extra_mw is None else clock.by_period(extra_mw)
        episode = None if episode is None else clock.by_period(episode)
        return self.run(clock.periods_in(hours), change, extra_mw, horizon, lifted, episode).by_hour(clock.per_hour)

    def batches(self, hours: Ints, episode: Ints) -> list[Ints]:
        """Rows for `run_hours`, in lots that are small enough to clear at once. No lot parts an episode's day."""
        rows = np.arange(len(hours))
        if not self.ramping:
            return np.split(rows, rows[_ROWS_AT_ONCE::_ROWS_AT_ONCE]) if len(rows) else []
        chain = self.market.clock.hourly.day[hours] * (episode.max(initial=0) + 1) + episode
        rows = np.argsort(chain, kind="stable")
        lot = np.searchsorted(chain[rows], chain[rows]) // _ROWS_AT_ONCE
        return [rows[lot == each] for each in np.unique(lot)]

    @cached_property
    def demand(self) -> Floats:
        """What the offers must meet, by period and interval. A period with no offer at all is missing, not short, and
        so is an interval for which some link has no row."""
        market = self.market
        known = market.offers.stated[:, ~market.resources.buys].any(axis=1, keepdims=True)
        if len(market.inputs.network.link_ends):
            known = known & ~np.isnan(market.links.forward).any(axis=2)
        return self._less_supplied(np.where(known, market.demand, np.nan))

    def _less_supplied(self, demand: Floats) -> Floats:
        return demand if self._supplied is None else demand - self._supplied.sum(axis=1, keepdims=True)

    @cached_property
    def mean_demand(self) -> Floats:
        """By period, that of its whole hour. It serves as the forecast where pre-dispatch has none."""
        return self.market.clock.over_hour(known_mean(self.demand, axis=1), known_mean)

    @cached_property
    def fixed_ahead(self) -> Bools:
        """By period and resource: pre-dispatch fixes its MW, as it does those of imports and exports."""
        market, trades = self.market, self.market.resources.trades
        if market.stage != REAL_TIME or not trades.any():
            return np.zeros((len(market.clock), len(trades)), dtype=bool)
        return (market.at(PRE_DISPATCH).named("demand") | self.always_pre_dispatch)[:, None] & trades

    def run(
        self,
        periods: Ints,
        change: AnyChange | None = None,
        extra_mw: Floats | None = None,
        horizon: Horizon | None = None,
        lifted: tuple[int, ...] = (),
        episode: Ints | None = None,
        prices_only: bool = False,
    ) -> Outcome:
        """Clear one period per row, with changed offers and with `extra_mw` of energy that takes any price.

        `extra_mw` goes by row and is then spread over the load, or by row and zone. Imports and exports answer the
        change in pre-dispatch, and are then fixed while the period's intervals clear. Where the market as offered was
        committed, that commitment is held unless a `horizon` asks for a new one. `lifted` are facilities that then have
        no limit. With ramps, consecutive periods of one `episode` follow on from one another. With `prices_only`, only
        the outcome's own prices may be read.
        """
        extra = np.zeros(len(periods)) if extra_mw is None else extra_mw
        extra = extra[:, None] if extra.ndim == 1 else extra
        stack = partial(self.stack, self.market, periods, change)
        if horizon:
            return self._commit(periods, stack(), extra, horizon, lifted)
        if self.committing and (pieces := self._hold(periods, stack(), extra, lifted)):
            return gathered(pieces, len(periods))
        episode = np.zeros_like(periods) if episode is None else episode
        chain = self.ramping.counterfactual(self._uncommitted, periods, episode) if self.ramping else None
        only = np.zeros(len(self.market.resources), dtype=bool) if prices_only else None
        return self._dispatch(periods, change, extra, lifted, chain, only)

    def _dispatch(
        self,
        periods: Ints,
        change: AnyChange | None = None,
        extra: Floats = _NO_EXTRA,
        lifted: tuple[int, ...] = (),
        chain: Chain | None = None,
        only: Bools | None = None,
    ) -> Outcome:
        market, resources = self.market, self.market.resources
        fixed, demand = self.fixed_ahead[periods], self.demand[periods]
        rows = Rows(market.clock, periods)
        if not fixed.any():
            stack = self.stack(market, periods, change)
            return self._outcome(self._clear(market, rows, stack, demand, extra, lifted, chain=chain, only=only))

        ahead = market.at(PRE_DISPATCH)
        forecast = self._less_supplied(ahead.demand)[periods]
        forecast = np.where(np.isnan(forecast), self.mean_demand[periods, None], forecast)
        rebid = ahead.offers.differ(market.offers, periods)
        if resources.stores.any():
            rebid |= ahead.charge_bids.differ(market.charge_bids, periods)
        stack_ahead = self.stack(ahead if rebid.any() else market, periods, change)
        if (rebid & ~fixed).any():
            stack = self.stack(market, periods, change)
        else:
            stack = stack_ahead = stack_ahead.ranked()
        first = self._clear(ahead, rows, stack_ahead, forecast, extra, lifted, only=resources.trades)
        traded = np.where(fixed, first.mw[:, 0], 0.0)
        stack, signed = stack.without(fixed), traded * resources.sign
        second = self._clear(market, rows, stack, demand, extra, lifted, signed, chain, only=only)
        if only is not None:
            return self._outcome(second)

        # Imports that real time has no use for are cut back pro rata.
        traders = np.flatnonzero(resources.trades)
        imported = (traded * (resources.kind == IMPORT))[:, traders]
        surplus, place = second.unserved[..., None], np.zeros(len(traders), dtype=np.int64)
        if second.nodal:
            surplus, place = second.nodal.unserved, np.maximum(market.bus[traders], 0)
        arriving = column_totals(imported, place, surplus.shape[2])[:, None]
        unused = np.minimum(np.maximum(-surplus, 0), arriving)
        mw, cut_back = second.mw, imported[:, None] * ratio(unused, arriving, 0.0)[..., place]
        mw[..., traders] = mw[..., traders] + traded[:, None, traders] - cut_back
        mw[np.isnan(unused).any(axis=2) | np.isnan(traded).any(axis=1, keepdims=True)] = np.nan
        kept = 1 - ratio(unused.sum(axis=2), arriving.sum(axis=2), 0.0)
        offered_cost, stepped = second.offered_cost.copy(), fixed.any(axis=1)
        offered_cost[stepped, :, IMPORT] += (first.offered_cost[..., IMPORT] * kept)[stepped]
        offered_cost[stepped, :, EXPORT] += first.offered_cost[stepped, :, EXPORT]
        nodal = second.nodal and replace(second.nodal, unserved=np.round(surplus + unused, 5))
        return replace(
            self._outcome(replace(second, mw=mw, offered_cost=offered_cost, nodal=nodal)),
            pre_dispatch_price=np.where(stepped, first.price[:, 0], np.nan),
            pre_dispatch_short=stepped & first.short[:, 0],
        )

    def in_steps(self, periods: Ints, minutes: int, change: Change | None = None) -> Outcome:
        """What a `Horizon` finds where nothing ties one step to the next. `periods` names that of each step."""
        market, rows = self.market, Rows(self.market.clock, periods, minutes)
        return self._outcome(self._clear(market, rows, self.stack(market, periods, change), rows.of(self.demand)))

    def prices_at(self, outcome: Outcome, units: Ints | slice = EVERY) -> Floats:
        """By row, interval and resource, the price at its own bus. With no network it has one column for all."""
        if outcome.nodal is None:
            return outcome.price[..., None]
        return np.dstack([outcome.nodal.price, outcome.price]).take(self.market.bus[units], axis=2)

    def paid_at(self, outcome: Outcome, units: Ints | slice = EVERY) -> Floats:
        """The same after loss factors: what a resource is paid, and what its offer is measured against."""
        resources, prices = self.market.resources, self.prices_at(outcome, units)
        if (resources.loss_factor == 1).all() and (resources.charge_loss_factor == 1).all():
            return prices
        charges = resources.stores[units] & (outcome.mw[..., units] < 0)
        return prices * np.where(charges, resources.charge_loss_factor[units], resources.loss_factor[units])

    def short_at(self, outcome: Outcome) -> Bools:
        """By row, interval and resource: the price at its bus is the cap for want of MW."""
        capped = reaches(self.prices_at(outcome), self.market.settings.price_cap)
        return np.broadcast_to(outcome.short[..., None] & capped, outcome.mw.shape)

    def stack(self, market: Market, periods: Ints, change: AnyChange | None = None) -> Stack:
        """The offers and bids that some periods of a stage are cleared on."""
        offers = change(market) if change else market.offers
        if isinstance(offers, TimedCurves):
            stack = Stack.of(offers, periods)
        else:
            stack = Stack.of(market.offers, periods).replaced(offers, len(market.resources))
        stack = stack.divided(market.resources.loss_factor)
        return charging.with_bids(stack, market, periods) if market.resources.stores.any() else stack

    def _clear(
        self,
        market: Market,
        rows: Rows,
        stack: Stack,
        demand: Floats,
        extra: Floats = _NO_EXTRA,
        lifted: tuple[int, ...] = (),
        traded: Floats | None = None,
        chain: Chain | None = None,
        fleet: CommitmentInputs | None = None,
        only: Bools | None = None,
    ) -> DispatchResult:
        resources, periods, demand = market.resources, rows.periods, demand - extra.sum(axis=1, keepdims=True)
        by_zone = (extra if extra.shape[1] > 1 else _NO_EXTRA) + (
            self._supplied[periods] if self._supplied is not None and market.inputs.network.zonal else 0.0
        )
        asked = _lifting(constraints_of(market, rows, demand, by_zone, self.uniform_price, fleet, chain), lifted)
        if traded is not None and asked:
            asked = replace(asked, traded=traded)
        elif traded is not None:
            demand = demand - traded.sum(axis=1, keepdims=True)
        if not (asked and resources.stores.any()):
            return clear(stack, demand, resources, market.settings, self.solver, asked, self.progress, only)

        asked, in_stack = charging.drawing(asked, market, periods), resources.stores.copy()
        if not chain and market is self.market and self.ramping and len(with_charge(resources)):
            asked, stack = charging.held(asked, stack, resources, self._uncommitted.mean_mw[periods])
            in_stack[with_charge(resources)] = False
        cleared = clear(stack, demand, resources, market.settings, self.solver, asked, self.progress)
        return charging.valued(cleared, market, periods, in_stack)

    def _outcome(self, cleared: DispatchResult) -> Outcome:
        resources = self.market.resources
        parts: dict[str, Any] = vars(cleared) | {"unserved": np.maximum(cleared.unserved, 0)}
        return Outcome(
            **parts,
            pre_dispatch_price=np.full(len(cleared.mw), np.nan),
            pre_dispatch_short=np.zeros(len(cleared.mw), dtype=bool),
            net_imports=(cleared.mw[..., resources.trades].mean(axis=1) * resources.sign[resources.trades]).sum(axis=1),
        )

    def _commit(self, periods: Ints, stack: Stack, extra: Floats, horizon: Horizon, lifted: tuple[int, ...]) -> Outcome:
        market, clock = self.market, self.market.clock
        if horizon.held is None and not horizon.minutes and clock.per_hour > 1:
            return self._commit_by_hour(periods, stack, extra, horizon, lifted)
        rows = Rows(clock, periods, horizon.minutes, horizon.first_step)
        demand = rows.of(self.demand)
        if np.isnan(demand + extra.sum(axis=1, keepdims=True)).any():
            raise Refusal("Units cannot be committed over a time that lacks demand or offers. Import them.")
        offers = horizon.offers or each_array(market.commitment_offers, lambda values: values[periods])
        fleet = CommitmentInputs(
            offers, horizon.state, (horizon.minutes or clock.minutes) / 60, horizon.effort, horizon.held
        )
        return self._outcome(self._clear(market, rows, stack, demand, extra, lifted, fleet=fleet))

    def _commit_by_hour(
        self, periods: Ints, stack: Stack, extra: Floats, horizon: Horizon, lifted: tuple[int, ...]
    ) -> Outcome:
        """Who is online is chosen on the offers that open each hour, and held through its periods."""
        clock = self.market.clock
        first = np.arange(0, len(periods), clock.per_hour)
        hourly = replace(horizon, minutes=60, offers=horizon.offers and horizon.offers.rows(first))
        chosen = self._commit(periods[first], stack.take(first), extra[first], hourly, lifted).committed
        assert chosen
        outcome = self._commit(periods, stack, extra, replace(horizon, held=clock.by_period(chosen.online)), lifted)
        assert outcome.committed
        cost, bound = clock.by_period(chosen.cost), clock.by_period(chosen.bound)
        return replace(outcome, committed=replace(outcome.committed, cost=cost, bound=bound))

    @cached_property
    def whole_hours(self) -> Bools:
        """By period: every interval of its hour can be cleared."""
        return self.market.clock.over_hour(np.asarray(~np.isnan(self.demand).any(axis=1)), np.all)

    def _commit_days(self, committing: Committing) -> list[tuple[Ints, Outcome]]:
        """A horizon runs to the end of the next day, or up to an hour that cannot be cleared."""
        market, clock = self.market, self.market.clock
        pieces: list[tuple[Ints, Outcome]] = []
        state, period = committing.state, 0
        while period < len(clock):
            if not self.whole_hours[period]:
                state, period = None, period + 1
                continue
            day, today = clock.days[clock.day[period]], clock.periods_of(clock.day[period])
            two_days = Market.of(
                market.inputs, day, max(day, min(day + DAY, committing.last)), market.stage, clock.minutes
            )
            view = replace(self, market=two_days, committing=None, progress=self._on(day, period / len(clock)))
            start = period - today.start
            periods = start + np.flatnonzero(np.logical_and.accumulate(view.whole_hours[start:]))
            stated = two_days.initial_state(start // clock.per_hour)
            held = None if committing.held is None else committing.held[today.start + periods]
            horizon = Horizon(state.otherwise(stated) if state else stated, effort=committing.effort, held=held)
            outcome = view.run(periods, horizon=horizon)
            # With nothing further to see, the second day would gain nothing from being committed again.
            final = two_days.clock.last >= committing.last or periods[-1] + 1 < len(two_days.clock)
            kept = np.arange(min(len(periods), (len(clock) if final else today.stop) - period))
            pieces.append((period + kept, outcome.rows(kept)))
            state, period = outcome.state_after(kept[-1]), period + len(kept)
        return pieces

    def _on(self, day: date, done: float) -> Progress:
        return lambda _, doing: self.progress(done, f"Committing {day}" + (f", {doing}" if doing else ""))

    def _hold(self, periods: Ints, stack: Stack, extra: Floats, lifted: tuple[int, ...]) -> list[tuple[Ints, Outcome]]:
        """Rows that are consecutive periods of a day ramp from one to the next, and the first from the as-offered."""
        committed, rows = self.as_offered.committed, np.flatnonzero(self.whole_hours[periods])
        if committed is None or not len(rows):
            return []
        breaks = (np.diff(periods[rows]) != 1) | (np.diff(self.market.clock.day[periods[rows]]) != 0)
        pieces = []
        for spell in np.split(rows, np.flatnonzero(breaks) + 1):
            horizon = Horizon(committed.before.row(periods[spell[0]]), held=committed.online[periods[spell]])
            pieces.append((spell, self._commit(periods[spell], stack.take(spell), extra[spell], horizon, lifted)))
        return pieces


def _lifting(asked: Constraints | None, facilities: tuple[int, ...]) -> Constraints | None:
    if not facilities or not asked or not asked.conditions:
        return asked
    conditions = asked.conditions
    lifted = np.isin(np.arange(conditions.forward.shape[2]), facilities)
    forward, reverse = (np.where(lifted, np.inf, limit) for limit in (conditions.forward, conditions.reverse))
    return replace(asked, conditions=replace(conditions, forward=forward, reverse=reverse))
