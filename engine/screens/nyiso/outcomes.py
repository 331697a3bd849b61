"""From the ledgers of a window's hours to its results: impact tests, findings, the timeline, and before and after."""

from dataclasses import replace

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, ratio
from engine.dispatch.actuals import Actuals
from engine.dispatch.simulation import Outcome
from engine.dispatch.solvers.solution import gathered
from engine.references.levels import ACCEPTED_OFFER, LMP
from engine.results.claims import Clear
from engine.results.reasons import Caveat, Exempt, NotTriggered, Triggered, Verdict
from engine.results.recorder import ResultRecorder, Subjects
from engine.screens import findings, reliability
from engine.screens.counterfactual import BOTH_SHORT, Counterfactual, cannot_clear
from engine.screens.ex_ante import reclear
from engine.screens.ex_ante.shadow import Shadow
from engine.screens.nyiso.areas import GUARANTEE, LOAD_POCKET, SUPER_ZONE
from engine.screens.nyiso.clearing import as_an_hour
from engine.screens.nyiso.conduct import Conduct, Parts
from engine.screens.nyiso.ledger import (
    BEYOND,
    EXCLUDED,
    HIDDEN,
    IDLE,
    RAISES_PRICE,
    UNARMED,
    UNJUDGED,
    WITHIN,
    Furthest,
    Ledger,
)
from engine.screens.nyiso.load_pockets import Pockets
from engine.screens.nyiso.ties import Ties
from engine.tolerance import exceeds

_SIDES = "is {value:$} with the Base-Set and {competitive:$} with the Ref-Set. The threshold is {threshold:$}."
_FIGURE = {
    SUPER_ZONE: ("price", "In {cycle}, the price at a generator in {where}"),
    LOAD_POCKET: ("local congestion", "In {cycle}, local congestion behind {where}"),
    GUARANTEE: ("guarantee payment", "In {cycle}, the portfolio's payment for the day"),
}
_BELOW_COST = Caveat(
    "below_cost", "The reference level of {names@own} comes from history, and is in part below its marginal cost."
)
_TIE = "another unit offered the same output for the same cost, so it was a tie that committed {names@own}."
_PAYMENT = Caveat(
    "payment",
    "The impact is on guarantee payments. The gain is this hour's share of their rise over the day, as the cycle "
    "foresaw it, and the cost to load includes that.",
)
_EXCLUDED = Exempt(
    "excluded", "Too little of its portfolio trips", "{mw@own:mw} trip, and the exclusion is {least@public:mw}."
)
_RAISES = Exempt(
    "raises_price", "Mitigation would raise the day's average price", "It would go from {threshold:$} to {value:$}."
)


def _verdicts(kind: str) -> dict[int, Verdict]:
    figure, seen = _FIGURE[kind]
    return {
        EXCLUDED: _EXCLUDED,
        UNARMED: NotTriggered("unarmed", "Not armed", f"{seen} is at most {{value:$}}. It arms at {{threshold:$}}."),
        WITHIN: NotTriggered("within", f"The {figure} is within its threshold", f"{seen} {_SIDES}"),
        IDLE: NotTriggered("idle", "Its offer for this hour adds nothing to the payment", f"{seen} {_SIDES}"),
        HIDDEN: BOTH_SHORT,
        RAISES_PRICE: _RAISES,
        BEYOND: Triggered("beyond", f"The {figure} exceeds its threshold", f"{seen} {_SIDES}"),
    }


class Outcomes:
    def __init__(
        self, observed: Actuals, conduct: Conduct, ledgers: list[Ledger], clear: Clear, report: ResultRecorder
    ) -> None:
        self._observed, self._market, self._references = observed, observed.market, conduct.references
        self._conduct, self._ledgers, self._clear, self._report = conduct, ledgers, clear, report
        self._every = np.arange(len(ledgers))

    def record(self, pockets: Pockets) -> None:
        self._conduct.report(np.array([ledger.allowance for ledger in self._ledgers]))
        self._report.add("cycles", pd.DataFrame([row for ledger in self._ledgers for row in ledger.timeline]))
        self._uncleared()
        self._pockets(pockets)
        for kind in _FIGURE:
            self._impact_test(kind)
        for_price = self._decided(SUPER_ZONE) | self._decided(LOAD_POCKET)
        self._references.remarks.append((self._below_cost(self._market.clock.by_period(for_price)), _BELOW_COST))
        for kind in SUPER_ZONE, LOAD_POCKET:
            if shadow := self._shadow(kind):
                shadow.record(self._report, self._references)
        if shadow := self._shadow(GUARANTEE):
            self._payment_findings(shadow)
        in_force = Parts.by_hour([ledger.in_force for ledger in self._ledgers])
        if in_force.units.any():
            before = self._by_hour({hour: each.as_offered for hour, each in enumerate(self._ledgers) if each.happened})
            after = self._by_hour({hour: each.happened for hour, each in enumerate(self._ledgers) if each.happened})
            reclear.record(self._observed, self._report, self._conduct.offers(in_force, self._every), before, after)

    def _below_cost(self, units: Bools) -> Bools:
        """By period and resource: part of its offer has a level from history that is below its marginal cost."""
        references, below = self._references, np.zeros(units.shape, dtype=bool)
        period, resource = np.nonzero(units)
        pieces = references.segments(period, resource, self._market.offers.quantity[units])
        where = pieces.period, pieces.resource, pieces.middle
        levels = references.at(*where)
        short = np.isin(levels.method, (ACCEPTED_OFFER, LMP)) & exceeds(references.costs.marginal(*where), levels.level)
        below[pieces.period[short], pieces.resource[short]] = True
        return below

    def _by_hour(self, steps: dict[int, list[Outcome]]) -> Outcome:
        hours = [(np.array([hour]), as_an_hour(each, self._market.per_hour)) for hour, each in steps.items()]
        return gathered(hours, len(self._ledgers))

    def _uncleared(self) -> None:
        missed = [hour for hour, ledger in enumerate(self._ledgers) if not ledger.happened]
        for hour in missed:
            resource = np.flatnonzero(self._conduct.tripping(hour, self._ledgers[hour].allowance)[0].units)
            if len(resource):
                subjects = Subjects.unit_hours(self._market, np.full(len(resource), hour), resource)
                grounds = cannot_clear(self._market, subjects, resource >= 0)
                self._report.test(f"impact.{SUPER_ZONE}", subjects, grounds, keep=True)

    def _pockets(self, pockets: Pockets) -> None:
        clock, rows = self._market.clock.hourly, []
        for index, day in enumerate(clock.days):
            members: dict[str, Bools] = {}
            for ledger in self._ledgers[clock.periods_of(index)]:
                members |= {name: inside | members.get(name, False) for name, inside in ledger.pockets.items()}
            for name in sorted(members):
                found, at = pockets.thresholds(day), list(pockets.names).index(name)
                rows.append(
                    {
                        "date": day.isoformat(),
                        "facility": name,
                        "threshold": found.threshold[at],
                        "method": found.method[at],
                        "resources": self._market.resources.listed(members[name][None])[0],
                    }
                    | found.history(at)
                )
        self._report.add("pocket_thresholds", pd.DataFrame(rows))

    def _impact_test(self, kind: str) -> None:
        unjudged = Furthest(len(self._market.resources))
        tests = [ledger.tests.get(kind, unjudged) for ledger in self._ledgers]
        figures = {name: np.array([getattr(test, name) for test in tests]) for name in vars(unjudged)}
        hour, resource = at = np.nonzero(figures["stage"] != UNJUDGED)
        # An exclusion is judged in MW, which must not pass for a value and a threshold in money.
        for name, in_mw in ("value", "mw"), ("threshold", "least"):
            figures[in_mw], figures[name] = figures[name], np.where(figures["stage"] == EXCLUDED, np.nan, figures[name])
        stage = figures.pop("stage")[at]
        self._report.test(
            f"impact.{kind}",
            Subjects.unit_hours(self._market, hour, resource),
            [(stage == each, verdict) for each, verdict in _verdicts(kind).items()],
            keep=True,
            **{name: values[at] for name, values in figures.items()},
        )

    def _decided(self, kind: str) -> Bools:
        nobody = np.zeros(len(self._market.resources), dtype=bool)
        return np.array(
            [ledger.decisions[kind].units if kind in ledger.decisions else nobody for ledger in self._ledgers]
        )

    def _shadow(self, kind: str) -> Shadow | None:
        decisions = {hour: each.decisions[kind] for hour, each in enumerate(self._ledgers) if kind in each.decisions}
        if not decisions:
            return None
        hours = np.array(list(decisions))
        base = self._by_hour({hour: each.base for hour, each in decisions.items()})
        ref = self._by_hour({hour: each.ref for hour, each in decisions.items()})
        run = Counterfactual(Actuals(replace(self._observed.simulator, found=base)), hours, 0 * hours, ref.rows(hours))
        nothing = Parts.none(len(self._market.resources))
        ref_set = Parts.by_hour(
            [each.decisions[kind].ref_set if kind in each.decisions else nothing for each in self._ledgers]
        )
        offers, decided = self._conduct.offers(ref_set, self._every), self._decided(kind)
        support = self._conduct.support(ref_set)

        # The test was met in one step, and perhaps at another bus. The hour's price must bear out the same share.
        tests, allowed = [self._ledgers[hour].tests[kind] for hour in hours], np.zeros(decided.shape)
        share = [ratio(test.threshold - test.competitive, test.value - test.competitive, 1.0) for test in tests]
        allowed[hours] = np.subtract(*run.at_buses) * share
        clock, rules = self._market.clock, self._conduct.rules
        return Shadow(kind, rules, offers, run, clock.by_period(decided), support.by_hour(clock), allowed, self._clear)

    def _payment_findings(self, shadow: Shadow) -> None:
        market, (comparison, units) = self._market, shadow.by_portfolio()
        hour = comparison.hour
        decisions = [self._ledgers[each].decisions[GUARANTEE] for each in hour]
        rise: Floats = np.array([each.payment_rise for each in decisions])
        paid = np.round((rise * units).sum(axis=1), 6)
        caveats = shadow.caveats(self._references, comparison, units)
        caveats.add(True, _PAYMENT)
        reliability.doubt_others(caveats, (np.array([each.needs_thin for each in decisions]) & units).any(axis=1))
        ties = Ties.of(comparison, units, shadow.offers, self._conduct.rules.number("cycle.gap_percent"))
        caveats.doubt(reliability.TIE, np.any(ties.chosen, axis=1), _TIE, names=caveats.listed(ties.chosen))
        figures = findings.hourly_figures(comparison, units)
        # A price error bears on the payment through the energy sold, so that is what it is weighed against.
        weighed = ratio(paid, (comparison.offered.mean_mw * units).sum(axis=1), np.inf)
        reliability.doubt_simulation(caveats, figures["replication_error"], weighed, figures.pop("short"))
        claims, units = replace(shadow.claims(comparison, units), make_whole=paid), units | ties.twins
        figures |= {"resources": market.resources.listed(units), "kind": GUARANTEE, "profit_gain": paid}
        findings.record(self._report, self._observed, hour, comparison.owner, caveats, claims, **figures)
