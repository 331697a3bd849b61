"""An owner's gain over the whole of a forced outage, beside the hour's (Ontario framework, section 3.1.1)."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from engine.arrays import Floats, Ints, ragged
from engine.dispatch.actuals import Actuals
from engine.dispatch.solvers.offer_stack import Replacement
from engine.market.curves import Curves
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.time_axis import DAY, HOUR, day_of, day_start
from engine.parameters import Rulebook
from engine.results.recorder import ResultRecorder
from engine.screens import profit
from engine.screens.counterfactual import Counterfactual
from engine.screens.ontario.flagged_offers import Flagged
from engine.screens.ontario.physical_withholding import unplanned


@dataclass(frozen=True)
class _Outage:
    """An outage at one of its findings. The levels of the first serve for every hour of the outage."""

    time: int
    resource: int
    whose: dict[str, str]
    restored: Replacement
    """What it would have offered, and so would the owner's other units whose outages the finding rests on."""
    levels: Curves
    """The reference curves of all the findings that were followed with this one."""
    level_of: Ints
    """By resource, its place among those."""
    by_interval: bool


@dataclass(frozen=True)
class _Spell:
    """The hours of an outage that lie in one window of days."""

    outage: _Outage
    observed: Actuals
    hours: Ints


@dataclass(frozen=True)
class _Extent:
    """How far an outage reaches: its hours in the finding's window, and the gain in each of those beyond."""

    row: dict[str, Any]
    within: _Spell
    gains_beyond: list[float]


def _gains(spells: Sequence[_Spell], rules: Rulebook) -> list[Floats]:
    """For some spells of one window, whose findings were followed together, the gain in each hour that can be cleared.

    It is against the market with the outage's units back in service, each for as long as it is out. One unit alone may
    not move the price, and would show a loss where the outages together made a gain.
    """
    observed, outages = spells[0].observed, [each.outage for each in spells]
    market, resources, clock = observed.market, observed.market.resources, observed.market.clock
    hours = np.concatenate([each.hours for each in spells])
    spell = ragged(np.array([len(each.hours) for each in spells]))[0]
    owner = resources.owner[[each.resource for each in outages]]
    restored = Replacement.joined([each.restored for each in outages])
    level_of = np.array([each.level_of for each in outages])
    of_spell, units = ragged(np.array([len(each.restored.row) for each in outages]))[0], restored.resource
    out = unplanned(market, rules, units) & resources.active[units]
    gain, cleared = np.zeros(len(hours)), np.zeros(len(hours), dtype=bool)

    def measure(rows: Ints) -> profit.Gains:
        row, place = np.nonzero(
            out[clock.periods_in(hours[rows])] & (clock.by_period(spell[rows])[:, None] == of_spell)
        )
        change = Replacement(row, units[place], restored.curves.take(place))
        outcome = observed.simulator.run_hours(hours[rows], lambda _stage: change, episode=spell[rows])
        return profit.gains(
            Counterfactual(observed, hours[rows], owner[spell[rows]], outcome),
            lambda own, unit, _mw: outages[0].levels.take(level_of[own, unit]),
            outages[0].by_interval,
            curve_set=spell[rows],
        )

    for rows in observed.simulator.batches(hours, spell):
        gained = measure(rows)
        gain[rows], cleared[rows] = gained.total, gained.cleared
    return [gain[cleared & (spell == each)] for each in range(len(spells))]


@dataclass(frozen=True)
class OutageFinding:
    """A finding that rests on an outage, and what was measured from it unless an earlier one had reached its hour."""

    outage: _Outage
    since: float
    """Where the unit's last measured outage ended, as far as was known."""
    row: dict[str, Any] | None


class Outages:
    """Follows outages back and forward from their findings, past the period screened if need be.

    This is the one result that rests on later days, and no test's outcome rests on it.
    """

    def __init__(self, rules: Rulebook, inputs: Inputs) -> None:
        self._rules, self._inputs = rules, inputs
        self._days = rules.integer("physical.outage_days")
        self._measured_until: dict[int, float] = {}
        self.met: list[OutageFinding] = []

    def follow(self, flagged: Flagged, found: Counterfactual, report: ResultRecorder) -> None:
        """Measure each outage that holds one of these findings, once. Findings must come in order of time."""
        if report.complete:  # Only outcomes and levels are asked for.
            return
        market, resources = found.market, found.market.resources
        out = found.among(flagged.withheld.by_outage)
        rows = np.flatnonzero(out.any(axis=1))
        if not len(rows):
            return
        found, out, count = found.rows(rows), out[rows], len(resources)
        offers, per_hour = flagged.competitive_offers(found), market.clock.per_hour
        # Each unit's offer is that of the first period in which it was out.
        first = found.marked(flagged.withheld.by_outage).reshape(len(rows), per_hour, count).argmax(axis=1)
        finding, period = divmod(offers.row, per_hour)
        restored = out[finding, offers.resource] & (period == first[finding, offers.resource])
        holder, unit = np.nonzero(found.own & resources.generates)
        # The last curve is empty, for all the resources that are not the owner's.
        at = np.append(found.first_period[holder], 0), np.append(unit, 0)
        levels = flagged.benchmarks.references.curves(*at, np.append(resources.capacity[unit], 0))
        met = []
        for row, resource in np.argwhere(out).tolist():
            time, place = int(market.clock.hourly.times[found.hour[row]]), np.full(count, -1)
            place[unit[holder == row]] = np.flatnonzero(holder == row)
            whose = {"participant": resources.portfolio[resource], "resource": resources.names[resource]}
            outage = _Outage(
                time, resource, whose, offers.take(restored & (finding == row)), levels, place, flagged.by_interval
            )
            since = self._measured_until.get(resource, -np.inf)
            met.append((outage, since, self._extent(outage, found.observed) if time >= since else None))
        measured = iter(self._measure([extent for _, _, extent in met if extent]))
        self.met += [OutageFinding(outage, since, next(measured) if extent else None) for outage, since, extent in met]

    def report(self, met: list[OutageFinding], observed: Callable[[date], Actuals], report: ResultRecorder) -> None:
        """Each outage once. Those of later spells of the period were met with no knowledge of the earlier."""
        self._measured_until, rows = {}, []
        for each in met:
            outage, row = each.outage, each.row
            since = self._measured_until.get(outage.resource, -np.inf)
            if outage.time < since:
                continue
            if row is None or (since != each.since and max(since, each.since) >= row["start"]):
                day = observed(day_of(outage.time, self._inputs.settings.timezone))
                (row,) = self._measure([self._extent(outage, day)])
            self._measured_until[outage.resource] = row["end"]
            rows.append(outage.whose | row)
        if rows:
            report.add("outages", with_gains_once(pd.DataFrame(rows)))

    def _extent(self, outage: _Outage, block: Actuals) -> _Extent:
        zone = self._inputs.settings.timezone
        today = day_of(outage.time, zone)
        first, last = today - DAY * self._days, today + DAY * self._days
        since = max(day_start(first, zone), self._measured_until.get(outage.resource, -np.inf))
        until = day_start(last + DAY, zone)
        times: list[float] = []
        gains, whole = [], True
        # A day more at each end shows whether the outage goes on.
        for observed, hours in self._spells(outage, block, first - DAY, last + DAY):
            time = observed.market.clock.hourly.times[hours]
            counted = (time >= since) & (time < until)
            whole &= bool(counted.all())
            times += time[counted].tolist()
            if observed is block:
                own = _Spell(outage, block, hours[counted])
            elif counted.any():
                gains += _gains([_Spell(outage, observed, hours[counted])], self._rules)[0].tolist()
        self._measured_until[outage.resource] = end = max(times) + HOUR
        return _Extent({"start": min(times), "end": end, "hours": len(times), "whole": whole}, own, gains)

    def _measure(self, extents: list[_Extent]) -> list[dict[str, Any]]:
        """The rows of some outages of one window. Clearing their hours together is much the quicker."""
        within = _gains([each.within for each in extents], self._rules) if extents else []
        gains = [[*own.tolist(), *each.gains_beyond] for own, each in zip(within, extents, strict=True)]
        return [
            each.row | {"hours_cleared": len(gain), "profit_gain": math.fsum(gain)}
            for each, gain in zip(extents, gains, strict=True)
        ]

    def _spells(self, outage: _Outage, block: Actuals, first: date, last: date) -> Iterator[tuple[Actuals, Ints]]:
        """The finding's window of days and those next to it, each with the hours of it that the outage takes."""
        inputs, clock = self._inputs, block.market.clock
        own_hours = self._unbroken(block.market, outage.resource, (outage.time - clock.start) // HOUR)
        yield block, own_hours

        opens, closes = inputs.period or (first, last)
        before, after = (max(first, opens), clock.first - DAY), (clock.last + DAY, min(last, closes))
        for beyond, leaving, entering in (before, 0, -1), (after, -1, 0):
            market, hours = block.market, own_hours
            blocks = inputs.windows(*beyond) if leaving % len(clock.hourly) in hours else []
            for days in reversed(blocks) if beyond is before else blocks:
                if leaving % len(market.clock.hourly) not in hours:
                    break
                market = Market.of(inputs, *days)
                hours = self._unbroken(market, outage.resource, entering)
                yield Actuals(replace(block.simulator, market=market)), hours

    def _unbroken(self, market: Market, resource: int, hour: int) -> Ints:
        """The unbroken hours of outage that hold one hour; none if the unit is then in service."""
        out = (
            market.clock.by_hour(unplanned(market, self._rules, np.array([resource]))[:, 0], np.any)
            & market.resources.active[resource]
        )
        breaks = np.cumsum(~out)
        return np.flatnonzero(out & out[hour] & (breaks == breaks[hour]))


def with_gains_once(outages: pd.DataFrame) -> pd.DataFrame:
    """A gain is the whole portfolio's, so an owner's outages that overlap measure much the same one.

    The longest keeps it. The others have none, and name that one's unit in `gain_counted_with`.
    """
    kept: list[dict[Any, Any]] = []
    counted_with = pd.Series("", outages.index, dtype="str")
    longest_first = outages.sort_values(["hours", "profit_gain"], ascending=False, kind="stable")
    for place, row in zip(longest_first.index, longest_first.to_dict("records"), strict=True):
        own = (each for each in kept if each["participant"] == row["participant"])
        if other := next((each for each in own if each["start"] < row["end"] and row["start"] < each["end"]), None):
            counted_with[place] = other["resource"]
        else:
            kept.append(row)
    return outages.assign(profit_gain=outages["profit_gain"].where(counted_with == ""), gain_counted_with=counted_with)
