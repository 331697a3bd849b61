"""New York's real-time automated mitigation process, and the conduct that its monitors watch besides."""

from dataclasses import replace
from datetime import date

import numpy as np

from engine.dispatch.actuals import Actuals
from engine.dispatch.solvers.unit_limits import RepeatedMipOptions
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.tables import DAY_AHEAD, REAL_TIME
from engine.market.time_axis import DAY, HOUR, day_start, local_time
from engine.parameters import Rulebook
from engine.progress import EtaEstimator
from engine.references.commitment import AcceptedCommitments
from engine.references.history import History, ReferenceRule
from engine.references.levels import References
from engine.results.recorder import ResultRecorder
from engine.screens import base
from engine.screens.ex_ante.conduct_impact import Mitigation
from engine.screens.nyiso import monitored, timetable
from engine.screens.nyiso.ancillary import AncillaryOffers
from engine.screens.nyiso.areas import SuperZones
from engine.screens.nyiso.clearing import steps_are_tied
from engine.screens.nyiso.conduct import Conduct
from engine.screens.nyiso.cycle import CycleSequence, CycleState
from engine.screens.nyiso.load_pockets import Pockets
from engine.screens.nyiso.offer_parameters import OfferParameters
from engine.screens.nyiso.outcomes import Outcomes
from engine.screens.nyiso.reruns import Reruns
from engine.screens.nyiso.unmitigated import Unmitigated
from engine.tolerance import reaches

_NEEDS = {
    "conduct.startup": ("commitment_offers",),
    "conduct.min_gen": ("commitment_offers",),
    "impact.reserve": ("demand",),
    "impact.parameters_price": ("demand", "commitment_offers"),
    "impact.parameters_payment": ("demand", "commitment_offers"),
    "conduct.uneconomic": ("branches|links", "demand"),
    "conduct.under_generation": ("schedules",),
    "conduct.over_generation": ("schedules", "branches|links", "demand"),
    "impact.physical_withholding": ("demand",),
    "impact.uneconomic_production": ("branches|links", "demand"),
    "impact.super_zone": ("demand",),
    "impact.load_pocket": ("demand", "branches|links"),
    "impact.guarantee_payment": ("demand", "commitment_offers"),
}


class Screening(base.Screening):
    stages = (REAL_TIME, DAY_AHEAD)

    def __init__(self, rules: Rulebook, inputs: Inputs, first: date, last: date) -> None:
        super().__init__(rules, inputs, first, last)
        peak = rules.integer("reference.peak_from"), rules.integer("reference.peak_to")
        rule = replace(ReferenceRule.of(rules), peak=peak, cheapest_percent=rules.number("reference.cheapest_percent"))
        rule = replace(rule, cost_is_floor=rules.flag("reference.cost_is_floor"))
        self.history: History = History(rule, inputs)
        self._pockets = Pockets(rules, inputs)
        self._commitments = AcceptedCommitments(self.history, inputs.table("resources")["resource"].nunique())
        self._ancillary = AncillaryOffers(self.history, inputs, rules)
        self._parameters = OfferParameters(self.history, inputs, rules)
        self._effort = RepeatedMipOptions(rules.number("cycle.gap_percent"), rules.number("cycle.seconds"))
        self._super_zones, self._carried = SuperZones.of(rules), CycleState()
        self._pace = EtaEstimator()

    @classmethod
    def needs(cls, rules: Rulebook) -> dict[str, tuple[str, ...]]:
        return {test: ("offers", *_NEEDS.get(test, ())) for test in rules.tests}

    @classmethod
    def first_day_needed(cls, inputs: Inputs, first: date, day: date) -> date:
        """Cycles reach across midnight, and a commitment rests on all those before it."""
        return first if steps_are_tied(inputs) else max(first, day - DAY)

    @property
    def look_back(self) -> int:
        return max(self.rules.integer("reference.days"), self._pockets.look_back)

    def update_history(self, observed: Actuals) -> None:
        self._pockets.update_history(observed)
        competitive = np.ones(len(observed.market.clock), dtype=bool)
        if self.rules.flag("reference.quiet_hours_only"):
            dear = reaches(observed.price, self.rules.number("super_zone.arming"))
            competitive = ~dear & ~observed.market.clock.by_period(self._pockets.congested(observed)).any(axis=1)
        self.history.update_history(observed, competitive)
        for offers in self._commitments, self._ancillary, self._parameters:
            offers.update_history(observed, competitive)

    def _conduct(self, observed: Actuals, report: ResultRecorder) -> Conduct:
        references = References(self.history, observed.market)
        energy = Mitigation("energy", observed, references, self.rules, report, tests_the_floor=True)
        return Conduct(energy, self._commitments)

    def screen(self, observed: Actuals, report: ResultRecorder) -> None:
        market, conduct = observed.market, self._conduct(observed, report)
        reruns = self._run_cycles(observed, report)
        ledgers = [self._carried.ledgers.pop(time) for time in market.clock.hourly.times.tolist()]
        Outcomes(observed, conduct, ledgers, reruns.claimed, report).record(self._pockets)

        overpriced = conduct.overpriced(np.array([ledger.allowance for ledger in ledgers]))
        nobody = np.zeros(len(market.resources), dtype=bool)
        constrained = np.array([np.any([nobody, *ledger.pockets.values()], axis=0) for ledger in ledgers])
        impact = Unmitigated(observed, conduct, reruns, report)
        impact.physical(monitored.withholding(conduct, overpriced, market.clock.by_period(constrained), report))
        impact.uneconomic(monitored.production(observed, conduct.references, self.rules, report))
        self._ancillary.screen(observed, report)
        self._parameters.screen(observed, self._pockets.constrained_area(market), self._effort, report)
        if self._super_zones.nesting.zones and (self._super_zones.strays(market) & market.resources.generates).any():
            first = next(iter(self._super_zones.nesting.zones))
            rule = f"they count in {first}"
            if self.inputs.network.has_locations:
                rule = f"each such zone is a super-zone of its own, nested in {first}"
            report.note(
                f"Some generators are in no zone that super_zone.areas names, so {rule}. "
                "Set that and constrained.zones to the case's zones."
            )
        if len(self.inputs.table("load_pockets")) and not self.inputs.network.has_locations:
            report.note("The case lists load pockets but has no branches, so no pocket can be constrained.")

    def _run_cycles(self, observed: Actuals, report: ResultRecorder) -> Reruns:
        """The last of a block's cycles look into the next day, whether or not the run covers it."""
        rules, simulator, clock = self.rules, observed.simulator, observed.market.clock.hourly
        wider = Market.of(self.inputs, clock.first, clock.last + DAY, observed.market.stage)
        ahead = Actuals(replace(simulator, market=wider, committing=None))
        process = CycleSequence(ahead, self._conduct(ahead, report), self._pockets, rules, self._effort, self._carried)
        whole = wider.clock.by_hour(ahead.simulator.whole_hours, np.all)
        cycles = list(timetable.day_ahead(wider.clock.hourly, len(clock), whole))
        if wider.stage == REAL_TIME:
            length, notice = rules.integer("cycle.intervals"), rules.integer("cycle.lock_minutes")
            cycles = list(timetable.real_time(wider.clock.hourly, len(clock), whole, length, notice))
        end = day_start(self.last + DAY, clock.timezone)
        for cycle in cycles:
            hour = cycle.hours[0]
            when = f"{local_time(clock.times[hour], clock.timezone):%Y-%m-%d %H:%M}"
            if left := self._pace.time_left((end - clock.start) / HOUR - cycle.steps[0] / cycle.per_hour):
                when += f", with {left} to go at this pace. A shorter period takes less"
            simulator.progress(1 + hour / len(clock), f"Cycles of {when}")
            process.run(cycle)
        for hour in range(len(clock)):
            process.ledger(hour)
        report.funnel(
            "Automated mitigation", "cycles", **{step: np.array(flags) for step, flags in process.steps.items()}
        )
        return Reruns(process, cycles, len(clock))
