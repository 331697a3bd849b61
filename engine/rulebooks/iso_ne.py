"""ISO New England's mitigation: three types for energy offers, and four for commitment."""

import math
from dataclasses import replace
from datetime import date

import numpy as np

from engine.arrays import Bools, Floats
from engine.dispatch.actuals import Actuals
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.tables import DAY_AHEAD, REAL_TIME
from engine.market.time_axis import HOUR, day_start
from engine.market.unit_commitment import ThreePart
from engine.parameters import Rulebook
from engine.references.downtime import Downtime
from engine.references.history import History, ReferenceRule
from engine.references.levels import References
from engine.references.opportunity import OpportunityCosts
from engine.results.reasons import Exempt, Untestable
from engine.results.recorder import ResultRecorder
from engine.screens import base, pivotal
from engine.screens.ex_ante import areas
from engine.screens.ex_ante.commitment_conduct import CommitmentConduct
from engine.screens.ex_ante.conduct_impact import Mitigation, at_reference, report_levels
from engine.screens.ex_ante.fuel_submissions import FuelSubmissions
from engine.screens.ex_ante.funnel import funnel
from engine.screens.ex_ante.priced_out import PricedOut
from engine.screens.ex_ante.reclear import clear_again
from engine.screens.ex_ante.shadow import on_conduct_alone
from engine.screens.exemptions import ExemptionMasks, any_of
from engine.tolerance import exceeds

_NOT_COMMITTED = Exempt(
    "not_committed",
    "It is not committed in this hour",
    "Only the first hour of a run is tested, or of one that its offer is seen to have prevented.",
)


class Screening(base.Screening):
    stages = (REAL_TIME, DAY_AHEAD)

    def __init__(self, rules: Rulebook, inputs: Inputs, first: date, last: date) -> None:
        super().__init__(rules, inputs, first, last)
        cheapest = rules.number("reference.cheapest_percent")
        self.history: History = History(
            replace(ReferenceRule.of(rules), cheapest_percent=cheapest, cost_is_floor=True), inputs
        )
        self._fuel = FuelSubmissions(rules, inputs, self._exposure)
        self._opportunity = OpportunityCosts(rules.integer("reference.opportunity_days"), inputs)
        self._downtime = Downtime(inputs)
        self._longest_run = float(np.nan_to_num(inputs.table("resources")["min_run_hours"].max()))
        self._mitigated_until: Floats | float = -np.inf
        """By resource, when its last commitment mitigation ends."""

    @classmethod
    def needs(cls, rules: Rulebook) -> dict[str, tuple[str, ...]]:
        three_part = ("commitment_offers", "commitment_references|costs")
        more = {"mde": ("schedules",), "rcm": ("schedules", *three_part)}
        more |= dict.fromkeys(("cm", "cacm", "su_nl"), three_part)
        return {test: ("offers", "demand", *more.get(test.removeprefix("conduct."), ())) for test in rules.tests}

    @property
    def look_back(self) -> int:
        days = max(self.rules.integer("reference.days"), self._opportunity.days, self._downtime.days)
        return days + math.ceil(self._longest_run / 23)

    def update_history(self, observed: Actuals) -> None:
        """Offers accepted in either market count, on the days for which the case tells the two apart."""
        market = observed.market
        self.history.update_history(observed)
        other = observed.at(DAY_AHEAD if market.stage == REAL_TIME else REAL_TIME)
        self.history.update_history(other, other.market.named("offers", "schedules"))
        self._opportunity.update_history(observed)
        if market.commitment_offers.stated.any():
            self._downtime.update_history(market, observed.running)

        hours_to_go = (day_start(self.first, market.clock.timezone) - market.clock.end) / HOUR
        if 0 <= hours_to_go < self._longest_run - 1 and market.commitment_offers.stated.any():
            # A mitigation that began before the period may last into it.
            unseen = ResultRecorder(self.rules.tests)
            conduct = CommitmentConduct(self._references(observed, unseen), self.rules, unseen)
            self._lasting(market, self._commitment(observed, conduct, self._pivotal(observed), self._area(observed)))

    def _references(self, observed: Actuals, report: ResultRecorder) -> References:
        references = self._fuel.references(self.history, observed, report)
        references.opportunity_cost = self._opportunity.of(observed.market)
        return references

    def screen(self, observed: Actuals, report: ResultRecorder) -> None:
        market, references = observed.market, self._references(observed, report)
        pivotal.test("pivotal", observed, report)
        not_pivotal, area = self._pivotal(observed), self._area(observed)

        left_out = {
            "gte": self._stage(market, "gte") + not_pivotal,
            "cae": area.left_out,
            "mde": self._stage(market, "mde") + _not_manual(observed),
        }
        energy = {kind: Mitigation(kind, observed, references, self.rules, report) for kind in left_out}
        flagged = {kind: energy[kind].conduct(grounds, with_levels=False) for kind, grounds in left_out.items()}
        shadows = [energy[kind].impact(flagged[kind]) for kind in ("gte", "cae")]
        for shadow in shadows:
            shadow.record(report, references)

        conduct = CommitmentConduct(references, self.rules, report)
        committed = self._commitment(observed, conduct, not_pivotal, area)
        area.report(report, "area", flagged["cae"] | committed["cacm"])

        lasting = self._lasting(market, committed)
        mitigated = lasting | flagged["mde"] | shadows[0].mitigated | shadows[1].mitigated
        applied = [(energy[kind], ~any_of(grounds)) for kind, grounds in left_out.items()]
        report_levels(applied, mitigated | flagged["gte"] | flagged["cae"])
        offers = at_reference(references, mitigated, self.rules.flag("mitigation.never_raise"))
        offers = replace(offers, commitment=self._commitment_levels(conduct), unstarted=_unstarted(observed, committed))
        supports = {kind: conduct.support(units, with_energy=kind != "su_nl") for kind, units in committed.items()}
        on_conduct_alone(
            observed, references, report, offers, {"mde": energy["mde"].support(flagged["mde"])} | supports
        )
        clear_again(observed, report, offers, recommit=np.any(lasting, axis=1))

        general, local = (shadow.mitigated for shadow in shadows)
        funnel(
            report,
            market,
            "General threshold energy",
            pivotal=~any_of(not_pivotal),
            conduct=flagged["gte"],
            impact=general,
        )
        funnel(report, market, "Constrained area energy", area=area.inside, conduct=flagged["cae"], impact=local)
        funnel(report, market, "On conduct alone", conduct=np.any([flagged["mde"], *committed.values()], axis=0))

    def _stage(self, market: Market, kind: str) -> ExemptionMasks:
        key = f"{kind}.day_ahead"
        applies = market.stage == REAL_TIME or (key in self.rules.parameters and self.rules.flag(key))
        return [(np.full(market.availability.shape, not applies), Exempt("stage", "It applies in real time only"))]

    @staticmethod
    def _pivotal(observed: Actuals) -> ExemptionMasks:
        """Why a test of pivotal suppliers leaves a resource out."""
        margin, by_period = pivotal.Margin.of(observed), observed.market.clock.by_period
        of_pivotal = by_period(margin.pivotal[:, observed.market.resources.owner])
        unknown = np.broadcast_to(by_period(np.isnan(margin.margin))[:, None], of_pivotal.shape)
        return [
            (unknown, Untestable("pivotal_unknown", "The pivotal supplier test could not be applied")),
            (~of_pivotal, Exempt("not_pivotal", "Its owner is not pivotal")),
        ]

    def _area(self, observed: Actuals) -> areas.Area:
        return areas.by_shift_factor(observed, self.rules.number("area.shift_factor"))

    def _exposure(self, observed: Actuals) -> Floats:
        (unknown, _), (not_pivotal, _) = self._pivotal(observed)
        exposed = ~not_pivotal | self._area(observed).inside | observed.market.scheduled_for("reliability")
        return np.where(exposed, 1.0, np.where(unknown, np.nan, 0.0))

    def _commitment(
        self, observed: Actuals, conduct: CommitmentConduct, not_pivotal: ExemptionMasks, area: areas.Area
    ) -> dict[str, Bools]:
        """By type, the periods and resources that fail."""
        market, running = observed.market, observed.running
        unknown = (
            np.isnan(observed.schedule),
            Untestable("no_schedule", "It has no schedule, and the hour cannot be cleared"),
        )
        starts = observed.starts
        if self.rules.flag("commitment.priced_out") and market.commitment_offers.stated.any():
            offline = self._downtime.hours(market, running)
            starts = starts | PricedOut(observed, conduct.references, conduct.levels, offline).starts()
        not_starting = [unknown, (~starts, _NOT_COMMITTED)]

        # A unit that is kept online for reliability is committed anew, though it does not start.
        needed, earlier = running & _for_reliability(market), observed.day_before
        needed_before = _for_reliability(earlier.market)[-1] if earlier else np.zeros(needed.shape[1], bool)
        not_called: ExemptionMasks = [
            (~needed, Exempt("not_for_reliability", "It is not committed for reliability")),
            (
                market.clock.by_period(
                    np.vstack([needed_before & observed.running_before, market.clock.by_hour(needed, np.any)[:-1]])
                ),
                _NOT_COMMITTED,
            ),
        ]
        return {
            "cm": conduct.low_load_cost("cm", self._stage(market, "cm") + not_starting + not_pivotal),
            "cacm": conduct.low_load_cost("cacm", self._stage(market, "cacm") + not_starting + area.left_out),
            "rcm": conduct.low_load_cost("rcm", not_called),
            "su_nl": conduct.start_up_and_no_load("su_nl", not_starting),
        }

    def _lasting(self, market: Market, failed: dict[str, Bools]) -> Bools:
        """By period and resource: within the minimum run time of a commitment that failed."""
        times, length = market.clock.times[:, None], np.maximum(market.resources.number("min_run_hours", 1.0), 1.0)
        hour_start = market.clock.over_hour(times, np.min)
        ends = np.where(np.any(list(failed.values()), axis=0), hour_start + HOUR * length, self._mitigated_until)
        until = np.maximum.accumulate(ends, axis=0)
        self._mitigated_until = until[-1]
        return np.asarray((times < until) & (market.offers.quantity > 0))

    def _commitment_levels(self, conduct: CommitmentConduct) -> ThreePart:
        offered = conduct.references.market.commitment_offers
        return conduct.levels.at_most(offered) if self.rules.flag("mitigation.never_raise") else conduct.levels


def _unstarted(observed: Actuals, failed: dict[str, Bools]) -> Bools:
    """By period and resource: it is idle, on a day on which it failed a commitment test without starting."""
    clock, idle = observed.market.clock, ~observed.running
    priced_out = np.any(list(failed.values()), axis=0) & idle
    return np.asarray(np.logical_or.reduceat(priced_out, clock.day_edges[:-1])[clock.day] & idle)


def _for_reliability(market: Market) -> Bools:
    return market.clock.over_hour(market.scheduled_for("reliability"), np.any)


def _not_manual(observed: Actuals) -> ExemptionMasks:
    """Why manual dispatch mitigation leaves a resource out."""
    market = observed.market
    manual = market.scheduled_for("manual")
    grounds: ExemptionMasks = [(~manual, Exempt("not_manual", "It is not dispatched manually"))]
    if manual.any():
        hour, resource = at = np.nonzero(manual)
        offer = np.full(manual.shape, np.nan)
        offer[at] = market.offers.price_at(hour, resource, np.minimum(market.directed_mw, market.offers.quantity)[at])
        price = observed.price_at_resource
        grounds += [
            (
                ~exceeds(market.directed_mw, market.resources.minimum),
                Exempt("at_minimum", "It is not sent above its minimum"),
            ),
            (np.isnan(offer), Untestable("no_offer_there", "The case has no offer for the MW that it is sent to")),
            (np.isnan(price), Untestable("no_price", "There is no price at its bus for the hour")),
            (~exceeds(offer, price), Exempt("in_merit", "Its offer at that output is not above the price at its bus")),
        ]
    return grounds
