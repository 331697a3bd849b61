"""The cycles, one after another: Base-Set, arming, conduct, Ref-Set, impact and Mit-Set (sections 2.2 to 2.9)."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from engine.arrays import Bools, Floats
from engine.dispatch.actuals import Actuals
from engine.dispatch.solvers.unit_limits import MipOptions
from engine.market.time_axis import HOUR, local_time
from engine.market.unit_commitment import State
from engine.parameters import Rulebook
from engine.screens.nyiso import guarantee
from engine.screens.nyiso.areas import GUARANTEE, LOAD_POCKET, Area, Reading, SuperZones
from engine.screens.nyiso.clearing import OfferSet, Run, Runs, alike, joined, steps_are_tied
from engine.screens.nyiso.conduct import Conduct, Parts
from engine.screens.nyiso.ledger import BEYOND, EXCLUDED, HIDDEN, IDLE, RAISES_PRICE, UNARMED, WITHIN, Decision, Ledger
from engine.screens.nyiso.load_pockets import Pockets
from engine.screens.nyiso.timetable import Cycle
from engine.tolerance import exceeds, reaches


@dataclass
class CycleState:
    """What one cycle leaves to the next."""

    ledgers: dict[int, Ledger] = field(default_factory=dict)
    """By the hour's start."""
    until: float = np.nan
    """The instant to which the two states belong."""
    state: State | None = None
    unmitigated: State | None = None
    """As the day would have left the units with no mitigation."""


@dataclass
class _HourView:
    """One hour as one cycle sees it."""

    areas: list[Area]
    allowance: Floats
    constrained: Bools
    tripping: Parts
    armed: list[Area] = field(default_factory=list)
    impact: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Impact:
    kind: str
    hour: int
    units: Bools
    parts: OfferSet
    """What it mitigates, which may reach into the hour before."""
    ref: Run
    ref_set: OfferSet
    payment_rise: Floats | float = 0.0
    needs_thin: Bools | bool = False


class CycleSequence:
    """Over one window of days, with the day after it in view."""

    def __init__(
        self,
        observed: Actuals,
        conduct: Conduct,
        pockets: Pockets,
        rules: Rulebook,
        effort: MipOptions,
        carried: CycleState,
    ) -> None:
        self.simulator, self.market = observed.simulator, observed.market
        self.conduct, self.pockets, self.rules, self.carried = conduct, pockets, rules, carried
        self.runs = Runs(self.simulator, conduct, effort, steps_are_tied(self.market.inputs))
        self.super_zones = SuperZones.of(rules).areas(self.market, rules)
        self.constrained_area = pockets.constrained_area(self.market)
        self.nothing = Parts.none(len(self.market.resources))
        self.steps: dict[str, list[bool]] = defaultdict(list)
        """For the funnel, by cycle."""

    def ledger(self, hour: int) -> Ledger:
        time = int(self.market.clock.hourly.times[hour])
        if time not in self.carried.ledgers:
            statewide = self.rules.number("energy.conduct_amount")
            self.carried.ledgers[time] = Ledger.blank(len(self.market.resources), statewide)
        return self.carried.ledgers[time]

    def run(self, cycle: Cycle) -> None:
        _CycleRun(self, cycle).take()


class _CycleRun:
    """One cycle's work."""

    def __init__(self, process: CycleSequence, cycle: Cycle) -> None:
        self._process, self._cycle = process, cycle
        self._market, self._conduct, self._rules = process.market, process.conduct, process.rules
        self._ledgers = {hour: process.ledger(hour) for hour in cycle.hours}
        self._base_set = {hour: ledger.in_force for hour, ledger in self._ledgers.items()}
        self._name = cycle.name
        if not np.isnan(cycle.posted):
            self._name += f", posted at {local_time(cycle.posted, self._market.clock.hourly.timezone):%H:%M}"
        carried = process.carried
        self._follows = carried.until == self._time(cycle.steps[0])
        stated = carried.state if self._follows else None
        self._state = stated or self._market.initial_state(cycle.hours[0])
        self._cleared: list[tuple[OfferSet, Run]] = []
        self._base = self._clear(self._base_set)
        self._views = {hour: self._look(hour) for hour in cycle.hours}

    def take(self) -> None:
        cycle, process = self._cycle, self._process
        impacts = [*self._price_impacts(), *self._payment_impacts()]
        mit_set = self._with(self._base_set, *(impact.parts for impact in impacts))
        if cycle.per_hour == 1 and impacts and self._raises_the_price(impacts, mit_set):
            impacts, mit_set = [], self._base_set
        new = {hour: self._conduct.beyond(hour, mit_set[hour], self._base_set[hour]) for hour in cycle.hours}
        for impact in impacts:
            self._decide(impact)
        for hour in cycle.locked_hours:
            self._ledgers[hour].in_force = mit_set[hour]
        tests = len(self._cleared)
        self._move_on(mit_set, any(new[hour].units.any() for hour in cycle.kept_hours))
        self._enter_in_timeline(new)
        process.steps["all"].append(True)
        process.steps["conduct"].append(any(view.tripping.units.any() for view in self._views.values()))
        process.steps["recommitment"].append(tests > 1)
        process.steps["mitigation"].append(any(parts.units.any() for parts in new.values()))

    def _time(self, step: int) -> int:
        return self._market.clock.hourly.start + step * HOUR // self._cycle.per_hour

    def _clear(self, offers: OfferSet) -> Run:
        """No set of offers is committed twice."""
        for known, run in self._cleared:
            if not (self._adds(offers, known) or self._adds(known, offers)):
                return run
        self._cleared.append((offers, self._process.runs.clear(self._cycle, offers, self._state)))
        return self._cleared[-1][1]

    def _adds(self, offers: OfferSet, other: OfferSet) -> bool:
        return any(self._conduct.beyond(hour, offers[hour], other[hour]).units.any() for hour in offers)

    @staticmethod
    def _with(offers: OfferSet, *more: OfferSet) -> OfferSet:
        whole = dict(offers)
        for each in more:
            whole |= {hour: whole[hour] | parts for hour, parts in each.items()}
        return whole

    def _look(self, hour: int) -> _HourView:
        process, ledger = self._process, self._ledgers[hour]
        intervals = self._cycle.within(hour) * self._market.per_hour // self._cycle.per_hour
        pockets = process.pockets.areas(self._market, hour, intervals, self._base[hour])
        allowance = np.full(len(ledger.allowance), self._rules.number("energy.conduct_amount"))
        constrained = process.constrained_area
        for pocket in pockets:
            allowance = np.where(pocket.covers, np.minimum(allowance, pocket.allowance), allowance)
            constrained = constrained | pocket.covers
        if hour in self._cycle.locked_hours:
            ledger.allowance = np.minimum(ledger.allowance, allowance)
            ledger.pockets |= {pocket.name: pocket.covers for pocket in pockets}
        return _HourView(
            [*process.super_zones, *pockets], allowance, constrained, self._conduct.tripping(hour, allowance)[0]
        )

    def _judge(self, kind: str, hour: int, units: Bools, stage: int, reading: Reading, where: str = "") -> None:
        if hour in self._cycle.locked_hours and units.any():
            self._ledgers[hour].test(kind).enter(units, stage, reading, where, self._name)

    def _candidates(self, kind: str, hour: int, allowance: Floats, local: Bools, where: str = "") -> Parts:
        """What trips, less the portfolios that trip with too few MW. `local` marks who is in a constrained area."""
        if not self._views[hour].tripping.units.any() and kind != LOAD_POCKET:
            return self._process.nothing
        parts, mw = self._conduct.tripping(hour, allowance)
        resources = self._market.resources
        of_portfolio = resources.by_portfolio(mw[None])[0, resources.owner]
        limit = np.where(local, self._rules.number("constrained.exclusion_mw"), self._rules.number("exclusion.mw"))
        excluded = parts.units & (reaches if self._rules.flag("exclusion.inclusive") else exceeds)(limit, of_portfolio)
        for unit in np.flatnonzero(excluded):
            reading = Reading(of_portfolio[unit], limit[unit], False)
            self._judge(kind, hour, np.arange(len(mw)) == unit, EXCLUDED, reading, where)
        return parts.of(~excluded)

    def _subject_to(self, area: Area, hour: int) -> Parts:
        local = self._views[hour].constrained | (area.kind == LOAD_POCKET)
        return self._candidates(area.kind, hour, np.where(area.covers, area.allowance, np.inf), local, area.name)

    def _for_the_duration(self, area: Area, hour: int, parts: Parts) -> OfferSet:
        """An impact in the next hour also mitigates start-up and minimum generation in the current one."""
        if hour - 1 not in self._views or not self._views[hour - 1].tripping.without_energy().units.any():
            return {hour: parts}
        earlier = self._views[hour - 1]
        allowance, local = (
            np.where(area.covers, area.allowance, np.inf),
            earlier.constrained | (area.kind == LOAD_POCKET),
        )
        return {
            hour: parts,
            hour - 1: self._candidates(area.kind, hour - 1, allowance, local, area.name).without_energy(),
        }

    def _price_impacts(self) -> list[_Impact]:
        """Those of locked hours. The others are only noted."""
        market, armed = self._market, []
        for hour, view in self._views.items():
            for area in view.areas:
                reading, parts = area.arming(market, self._base[hour]), self._subject_to(area, hour)
                if reading.beyond:
                    view.armed.append(area)
                    armed.append((area, hour, self._for_the_duration(area, hour, parts)))
                else:
                    self._judge(area.kind, hour, parts.units, UNARMED, reading, area.name)
        if not any(each.units.any() for _, _, parts in armed for each in parts.values()):
            return []
        ref_set = self._with(self._base_set, *(parts for _, _, parts in armed))
        ref, impacts = self._clear(ref_set), []
        for area, hour, offers in armed:
            reading, units = area.impact(market, self._base[hour], ref[hour]), offers[hour].units
            stage = BEYOND if reading.beyond else HIDDEN if reading.hidden else WITHIN
            self._judge(area.kind, hour, units, stage, reading, area.name)
            if reading.beyond:
                self._views[hour].impact.append(area.name)
                if hour in self._cycle.locked_hours:
                    impacts.append(_Impact(area.kind, hour, units, offers, ref, ref_set))
        return impacts

    def _shortfalls(self, run: Run, offers: OfferSet, day: int) -> tuple[list[int], Floats]:
        """By hour of a day and resource: the steps that have happened, and then those of the run."""
        today, process = self._market.clock.hourly.periods_of(day), self._process
        steps = {
            hour: [*process.ledger(hour).happened, *([run[hour]] if hour in run else [])]
            for hour in range(today.start, min(today.stop, self._cycle.hours[-1] + 1))
        }
        hours = [hour for hour in steps if steps[hour]]
        mitigated = self._conduct.offers(Parts.by_hour([offers[hour] for hour in hours]), np.array(hours))
        return hours, guarantee.shortfalls(process.simulator, steps, self._cycle.per_hour, mitigated)

    def _payment_impacts(self) -> list[_Impact]:
        """Armed or not. Offers that were mitigated for a payment alone still count as offered on the Base-Set's side,
        or each hour's mitigation would hide the next one's impact."""
        market, cycle, process = self._market, self._cycle, self._process
        stated = market.clock.by_hour(market.commitment_offers.stated, np.any)
        if not any((self._views[hour].tripping.units & stated[hour]).any() for hour in cycle.locked_hours):
            return []
        tripping = {
            hour: self._candidates(GUARANTEE, hour, np.where(stated[hour], view.allowance, np.inf), view.constrained)
            for hour, view in self._views.items()
        }
        impacts = []
        for day in np.unique(market.clock.hourly.day[cycle.locked_hours]).tolist():
            earlier = range(market.clock.hourly.periods_of(day).start, cycle.hours[-1] + 1)
            hours, base = self._shortfalls(self._base, {hour: process.ledger(hour).for_price for hour in earlier}, day)
            locked = [hour for hour in cycle.locked_hours if hour in hours]
            ref_set, ref, otherwise = self._with(self._base_set, tripping), self._base, base
            # With nothing paid to their owners, mitigation has nothing to lower.
            owners = np.concatenate([market.resources.owner[tripping[hour].units] for hour in locked])
            if exceeds(base.sum(axis=0), 0.0)[np.isin(market.resources.owner, owners)].any():
                ref = self._clear(ref_set)
                otherwise = self._shortfalls_at_levels(ref, ref_set, day)
            judged = {
                hour: self._judge_payments(hour, tripping[hour].units, hours.index(hour), base, otherwise)
                for hour in locked
            }
            new = {hour: self._ledgers[hour].undecided(GUARANTEE, units) for hour, (units, _) in judged.items()}
            doubted = self._need_thin(new, tripping, ref, base, day)
            for hour, (units, rise) in judged.items():
                if units.any():
                    self._views[hour].impact.append("Guarantee payment")
                    parts = {hour: tripping[hour].of(units)}
                    impacts.append(_Impact(GUARANTEE, hour, units, parts, ref, ref_set, rise, doubted.get(hour, False)))
        return impacts

    def _shortfalls_at_levels(self, ref: Run, ref_set: OfferSet, day: int) -> Floats:
        past = range(self._market.clock.hourly.periods_of(day).start, self._cycle.hours[0])
        return self._shortfalls(ref, {hour: self._tripped_earlier(hour) for hour in past} | ref_set, day)[1]

    def _need_thin(
        self, found: dict[int, Bools], tripping: OfferSet, ref: Run, base: Floats, day: int
    ) -> dict[int, Bools]:
        """By hour of a day, those `found` whose payment is within its threshold once the offers with thin levels stay
        as made. That run is no part of the rule, and the timeline does not count it."""
        market, tripped = self._market, np.any([parts.units for parts in tripping.values()], axis=0)
        if not any(units.any() for units in found.values()) or tripped.sum() < 2:
            return {}
        every = Parts.by_hour([tripping.get(each, self._process.nothing) for each in range(len(market.clock.hourly))])
        reached = np.array([ref[each].mw.max(axis=(0, 1)) for each in tripping])
        moving = self._conduct.support(every).by_hour(market.clock).moving(np.array(list(tripping)), reached)
        thin = dict(zip(tripping, moving, strict=True))
        asked = {hour: own for hour, units in found.items() if (own := units & ~thin[hour]).any()}
        if not (asked and moving.any()):
            return {}
        firm = self._with(self._base_set, {each: parts.of(~thin[each]) for each, parts in tripping.items()})
        otherwise = self._shortfalls_at_levels(self._process.runs.clear(self._cycle, firm, self._state), firm, day)
        doubted = {}
        for hour, units in asked.items():
            local = self._views[hour].constrained
            readings = guarantee.compared(market.resources, self._rules, units, local, base, otherwise)
            doubted[hour] = np.any([own & (not reading.beyond) for own, reading, _ in readings], axis=0)
        return doubted

    def _tripped_earlier(self, hour: int) -> Parts:
        ledger = self._process.ledger(hour)
        tested = ledger.tests[GUARANTEE].stage > EXCLUDED if GUARANTEE in ledger.tests else ledger.in_force.units
        return ledger.in_force | self._conduct.tripping(hour, ledger.allowance)[0].of(tested)

    def _judge_payments(self, hour: int, units: Bools, row: int, base: Floats, ref: Floats) -> tuple[Bools, Floats]:
        """Who is to be mitigated in the hour, and its share of the rise in their payments."""
        mitigated, rise = np.zeros(len(units), dtype=bool), np.zeros(len(units))
        local = self._views[hour].constrained
        for own, reading, shares in guarantee.compared(self._market.resources, self._rules, units, local, base, ref):
            adds = own & exceeds(shares[row], 0.0) & reading.beyond
            self._judge(GUARANTEE, hour, own & ~adds, IDLE if reading.beyond else WITHIN, reading)
            self._judge(GUARANTEE, hour, adds, BEYOND, reading)
            mitigated, rise = mitigated | adds, rise + adds * shares[row]
        return mitigated, rise

    def _raises_the_price(self, impacts: list[_Impact], mit_set: OfferSet) -> bool:
        """The day's mean price where the mitigated resources are. If it rises, they are told why they were spared."""
        units = np.any([parts.units for parts in mit_set.values()], axis=0)
        was, now = (
            float(np.broadcast_to(self._process.simulator.prices_at(steps), steps.mw.shape)[..., units].mean())
            for steps in (joined(list(run.values())) for run in (self._base, self._clear(mit_set)))
        )
        if not exceeds(now, was):
            return False
        for impact in impacts:
            test = self._ledgers[impact.hour].test(impact.kind)
            test.stage[impact.units], test.value[impact.units], test.threshold[impact.units] = RAISES_PRICE, now, was
        return True

    def _decide(self, impact: _Impact) -> None:
        """A finding compares the first Base-Set that showed the impact with the last Ref-Set that added to it."""
        hour, ledger = impact.hour, self._ledgers[impact.hour]
        if impact.kind != GUARANTEE:
            for each, parts in impact.parts.items():
                self._ledgers[each].for_price |= parts
        known, new = ledger.decisions.get(impact.kind), ledger.undecided(impact.kind, impact.units)
        if new.any():
            base, ref = ([*ledger.happened, run[hour]] for run in (self._base, impact.ref))
            rise, doubted = impact.payment_rise * new.astype(float), impact.needs_thin & new
            if known:
                new, base = known.units | new, known.base
                rise, doubted = known.payment_rise + rise, known.needs_thin | doubted
            ledger.decisions[impact.kind] = Decision(new, base, ref, impact.ref_set[hour], rise, doubted)

    def _move_on(self, mit_set: OfferSet, changed: bool) -> None:
        """The kept steps happen. Their dispatch takes the Mit-Set at once, and the next cycle's commitment does.

        With no cycle before or after it to do so, this one commits the Mit-Set itself.
        """
        cycle, process, carried = self._cycle, self._process, self._process.carried
        happened = self._base
        if self._adds(mit_set, self._base_set) and not (self._follows and cycle.per_hour > 1):
            happened = self._clear(mit_set)
        elif changed:
            happened = process.runs.clear(cycle, mit_set, self._state, held=self._base)

        clock, untouched = self._market.clock.hourly, dict.fromkeys(cycle.hours, process.nothing)
        as_offered, before = self._base, carried.unmitigated
        if not self._follows or cycle.steps[0] == cycle.per_hour * clock.periods_of(clock.day[cycle.hours[0]]).start:
            before = None
        if before and not alike(self._market.resources, before, self._state):
            as_offered = process.runs.clear(cycle, untouched, before)
            self._cleared.append((untouched, as_offered))
        elif any(parts.units.any() for parts in self._base_set.values()):
            as_offered = self._clear(untouched)

        for hour in cycle.kept_hours:
            kept = np.flatnonzero(np.array(cycle.steps)[cycle.hour_of_step == hour] <= cycle.kept[-1])
            ledger = self._ledgers[hour]
            ledger.opening = ledger.opening or as_offered[hour]
            # Joined now, since every later cycle of the day reads them for the guarantee payments.
            ledger.happened = [joined([*ledger.happened, happened[hour].rows(kept)])]
            ledger.as_offered.append(as_offered[hour].rows(kept))
        last = self._ledgers[cycle.kept_hours[-1]]
        carried.state, carried.unmitigated = (steps[-1].state_after(-1) for steps in (last.happened, last.as_offered))
        carried.until = self._time(cycle.kept[-1] + 1)

    def _enter_in_timeline(self, new: OfferSet) -> None:
        cycle, names = self._cycle, self._market.resources.names
        for hour, view in self._views.items():
            if not (view.armed or view.tripping.units.any() or self._base_set[hour].units.any()):
                continue
            steps = cycle.within(hour)
            self._ledgers[hour].timeline.append(
                {
                    "time": self._market.clock.hourly.times[hour],
                    "cycle": cycle.name,
                    "posted": cycle.posted,
                    "first_interval": self._time(hour * cycle.per_hour + int(steps[0])),
                    "intervals": len(steps),
                    "locked": hour in cycle.locked_hours,
                    "highest_price": self._process.simulator.prices_at(self._base[hour]).max(),
                    "armed": "; ".join(area.name for area in view.armed),
                    "tripped": view.tripping.listed(names),
                    "impact": "; ".join(view.impact),
                    "mitigated": new[hour].listed(names),
                    "in_force": self._base_set[hour].listed(names),
                    "commitments": len(self._cleared),
                }
            )
