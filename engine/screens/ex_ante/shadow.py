"""A shadow run, in which several participants' offers are replaced at once, and the findings of ex-ante rulebooks."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.arrays import Bools, Floats, Ints, ratio
from engine.dispatch.actuals import Actuals
from engine.parameters import Rulebook
from engine.references.levels import References
from engine.results.claims import Claims, Clear
from engine.results.reasons import Caveat, Triggered
from engine.results.recorder import ResultRecorder, Subjects
from engine.screens import findings, profit, reliability
from engine.screens.counterfactual import JOINTLY, Counterfactual
from engine.screens.ex_ante.payments import Payments
from engine.screens.ex_ante.reclear import MitigatedOffers
from engine.screens.reliability import Support
from engine.tolerance import exceeds, raised

_FIRST_MW = 0.001
_JOINT = Caveat(
    "joint", "The shadow run replaces the offers of other participants too ({others}), so the impact is joint."
)
_IDLE = Caveat("idle", "{names@own} has no output in either run, so the impact may come from the others' offers alone.")
_BYSTANDER = Caveat(
    "bystander",
    "{names@own} has no output in either run and, even at its reference level, is too dear to set the price. It bears "
    "none of the cost to load.",
)
_NO_IMPACT = Caveat(
    "no_impact_test",
    "This type has no impact test. Its cost to load is its share in the price's rise, and its make-whole payment.",
)
_UNSTARTED = Caveat(
    "unstarted",
    "{names@own} did not start, but would have at its reference levels. The cost to load holds what its energy offer "
    "did to the price, and not what its fees did.",
)
_IN_INTERVAL = Triggered(
    "beyond_in_interval",
    "The price exceeds its threshold in an interval",
    "In the interval that begins {minute@public:g} minutes into the hour, the price as offered is {value:$}; in the "
    "counterfactual, {competitive@price:$}. The threshold is {threshold:$}.",
)
_BY_INTERVAL = Caveat("by_interval", "The impact test triggers in part of the hour. The prices are the hour's means.")


def shadow_run(observed: Actuals, offers: MitigatedOffers) -> Counterfactual:
    """One row for each hour in which an offer is replaced."""
    clock = observed.market.clock
    hours = offers.hours(clock)
    return Counterfactual.of(observed, hours, 0 * hours, offers.change(clock.periods_in(hours)))


@dataclass(frozen=True)
class Shadow:
    kind: str
    rules: Rulebook
    offers: MitigatedOffers
    run: Counterfactual
    mitigated: Bools
    """By period and resource, those of the replaced offers that make a finding."""
    support: Support
    """By hour, of all the replaced offers."""
    allowed: Floats
    """By hour and resource, how far the hour's price at its bus may lie above the shadow run's."""
    clear: Clear | None = None
    in_part: Bools | None = None
    """By hour and resource: the test triggers in an interval, and not on the hour's mean price."""
    confirmed: Bools | None = None
    """And the price that was published for such an interval passes it too."""
    limits: tuple[float, float] | None = None
    """The percentage and the amount that gave `allowed`, where a rule has them."""

    @classmethod
    def tested(
        cls,
        kind: str,
        rules: Rulebook,
        offers: MitigatedOffers,
        run: Counterfactual,
        flagged: Bools,
        support: Support,
        limits: tuple[float, float],
        report: ResultRecorder,
        by_interval: bool = False,
    ) -> "Shadow":
        """With each `flagged` offer judged at its own bus, by the lesser of a percentage and an amount."""
        clock = run.market.clock
        hourly = clock.by_hour(flagged, np.any)
        row, resource = np.nonzero(hourly[run.hour])
        at, otherwise = (run.hour[row], resource), run.at_buses[1][row, resource]
        (mitigated, in_part, confirmed), allowed = np.zeros((3, *hourly.shape), dtype=bool), np.zeros(hourly.shape)
        allowed[at], test = raised(otherwise, *limits) - otherwise, f"impact.{kind}"
        if by_interval and run.offered.price.shape[1] > 1:
            in_part[at], confirmed[at] = _test_intervals(run, row, resource, flagged, limits, test, report)
        row, resource = row[~in_part[at]], resource[~in_part[at]]
        at = run.hour[row], resource
        subjects = Subjects.unit_hours(run.market, *at)
        mitigated[at] = run.impact_test(report, test, *limits, subjects, rows=row, at_bus_of=resource)
        units = clock.by_period(mitigated | in_part) & flagged
        return cls(kind, rules, offers, run, units, support.by_hour(clock), allowed, None, in_part, confirmed, limits)

    def by_portfolio(self) -> tuple[Counterfactual, Bools]:
        """A row for each participant and hour with a mitigated offer, and which are its own."""
        run = self.run
        row, owner = np.nonzero(
            run.market.resources.by_portfolio(run.market.clock.by_hour(self.mitigated[run.periods], np.any))
        )
        comparison = Counterfactual(run.observed, run.hour[row], owner, run.competitive.rows(row), self.kind, JOINTLY)
        units = comparison.among(self.mitigated)
        return comparison.in_zone_of(units), units

    def claims(self, comparison: Counterfactual, sharing: Bools) -> Claims:
        """Where no finding has an effect alone, the failed MW of the units `sharing` decide."""
        hour, units = comparison.hour, comparison.marked(self.mitigated)
        failed = (self.support.failed_mw[hour] * sharing).sum(axis=1)
        return Claims(np.arange(len(hour)), hour, units, self.offers.curves, failed, clear=self.clear)

    def caveats(self, references: References, comparison: Counterfactual, units: Bools) -> findings.Caveats:
        """With any doubt about the levels."""
        caveats = caveats_on_levels(references, comparison, self.mitigated)
        reached = comparison.competitive.mw.max(axis=1)
        reliability.doubt_history(caveats, self.support.thin(comparison.hour, units, reached))
        replaced = comparison.market.clock.by_hour(self.offers.units, np.any)[comparison.hour]
        reliability.doubt_proxies(caveats, references, comparison, replaced | units)
        return caveats

    def record(self, report: ResultRecorder, references: References) -> None:
        """A finding for each participant and hour."""
        market, test = self.run.market, f"impact.{self.kind}"
        comparison, units = self.by_portfolio()
        if not len(units):
            return
        hour = comparison.hour
        once = comparison.rows(np.unique(hour, return_index=True)[1])
        report.add("competitive_offers", once.offers(self.offers.change(once.periods)(market)) | {"test": test})
        gained = profit.gains(comparison, references.curves, by_interval=True)
        profit.itemise(report, test, market, comparison.subjects, gained)
        report.add("counterfactuals", comparison.steps(test) | {"profit_gain": gained.total})

        idle = units & (comparison.offered.mean_mw == 0) & (comparison.competitive.mean_mw == 0)
        bystander = _out_of_reach(comparison, references, idle)
        replaced = (market.resources.by_portfolio(market.clock.by_hour(self.offers.units, np.any)[hour]) > 0).sum(
            axis=1
        )
        caveats = self.caveats(references, comparison, units)
        caveats.add(replaced > 1, _JOINT, others=replaced - 1)
        caveats.about(idle & ~bystander & (replaced > 1)[:, None], _IDLE)
        caveats.about(bystander, _BYSTANDER)
        caveats.about(gained.unknown & exceeds(gained.total, 0.0)[:, None], profit.BOUNDED)
        findings.say_where(caveats, comparison, units)
        figures = findings.hourly_figures(comparison, units)
        at = hour, comparison.most_moved(units)
        threshold = figures["competitive_price"] + self.allowed[at]
        if self.in_part is not None and self.confirmed is not None:
            caveats.add(self.in_part[at], _BY_INTERVAL)
            threshold = np.where(self.confirmed[at], np.nan, threshold)
        reliability.doubt_price(caveats, self.rules, figures, threshold)
        self._doubt_others(caveats, at, units, figures)
        reliability.doubt_merit(caveats, self.rules, comparison, self.mitigated)
        claims = replace(self.claims(comparison, units & ~bystander), gain=gained.total)
        figures |= {"resources": market.resources.listed(units), "kind": self.kind, "profit_gain": gained.total}
        findings.record(
            report,
            comparison.observed,
            hour,
            comparison.owner,
            caveats,
            claims,
            counterfactuals=comparison.keys,
            **figures,
        )

    def _doubt_others(
        self, caveats: findings.Caveats, at: tuple[Ints, Ints], units: Bools, figures: dict[str, Any]
    ) -> None:
        """A finding whose own levels are firm must not borrow its impact from offers whose levels are not.

        `at` has each one's hour, and the resource at whose bus its impact is read.
        """
        hour, resource = at
        run, simulator, clock = self.run, self.run.observed.simulator, self.run.market.clock
        thin = np.zeros(self.allowed.shape, dtype=bool)
        thin[run.hour] = self.support.moving(run.hour, run.competitive.mw.max(axis=1))
        thin &= clock.by_hour(self.offers.units, np.any)
        # With ramps, an offer moves later hours' prices too.
        asked = thin[hour].any(axis=1) | bool(simulator.ramping and thin.any())
        asked &= ~(thin[hour] & units).any(axis=1)
        if not asked.any():
            return
        if self.clear:
            hours = np.unique(hour[asked])
            sides = self.clear(hours, thin[hours] & False), self.clear(hours, ~thin[hours])
        else:
            hours, firm = run.hour, replace(self.offers, units=self.offers.units & ~clock.by_period(thin))
            sides = run.offered, Counterfactual.of(run.observed, hours, run.owner, firm.change(run.periods)).competitive
        hour, resource = hour[asked], resource[asked]
        price, otherwise = (
            np.broadcast_to(simulator.prices_at(side), side.mw.shape)[hours.searchsorted(hour), :, resource]
            for side in sides
        )
        impact, passes = np.full(len(units), np.nan), np.ones(len(units), dtype=np.bool_)
        impact[asked] = (price - otherwise).mean(axis=1)
        # As for the whole impact, the published price must pass too.
        shown = impact[asked] - np.fmax(figures["replication_error"][asked], 0.0)
        if self.limits and self.in_part is not None:
            base = otherwise.mean(axis=1)
            in_part = self.in_part[hour, resource] & exceeds(price, raised(otherwise, *self.limits)).any(axis=1)
            passes[asked] = exceeds(base + shown, raised(base, *self.limits)) | in_part
        else:
            passes[asked] = exceeds(shown, self.allowed[hour, resource])
        reliability.doubt_others(caveats, reliability.needs_others(self.rules, figures, impact, passes))


def _test_intervals(
    run: Counterfactual,
    row: Ints,
    resource: Ints,
    flagged: Bools,
    limits: tuple[float, float],
    test: str,
    report: ResultRecorder,
) -> tuple[Bools, Bools]:
    """For some rows and resources: the test triggers only interval by interval; and a published price bears it out.

    Those that trigger so are reported, with the interval that is furthest beyond its threshold.
    """
    market, clock, hour = run.market, run.market.clock, run.hour[row]
    price, otherwise = (
        np.broadcast_to(run.observed.simulator.prices_at(side), side.mw.shape)[row, :, resource]
        for side in (run.offered, run.competitive)
    )
    threshold, each = raised(otherwise, *limits), price.shape[1] // clock.per_hour
    periods = clock.periods_in(hour).reshape(-1, clock.per_hour).repeat(each, axis=1)
    beyond = exceeds(price, threshold) & flagged[periods, resource[:, None]]
    only = beyond.any(axis=1) & ~exceeds(price.mean(axis=1), raised(otherwise.mean(axis=1), *limits))
    worst = np.where(beyond, price - threshold, -np.inf).argmax(axis=1)[only]
    report.test(
        test,
        Subjects.unit_hours(market, hour[only], resource[only]),
        [(True, _IN_INTERVAL)],
        value=price[only, worst],
        threshold=threshold[only, worst],
        competitive=otherwise[only, worst],
        minute=worst * 60 / price.shape[1],
    )
    if market.inputs.network.has_locations:
        published = clock.join_periods(market.published_for_buses)[hour, :, market.bus[resource]]
    else:
        local = market.published_near_resource[periods, resource[:, None]]
        published = np.where(np.isnan(local), clock.join_periods(market.published)[hour], local)
    return only, only & (beyond & exceeds(published, threshold)).any(axis=1)


def _out_of_reach(comparison: Counterfactual, references: References, among: Bools) -> Bools:
    """By row and resource: its first MW, as offered and at its level, is above the price at its bus in both runs."""
    clock = comparison.market.clock
    row, resource = np.nonzero(among := clock.by_period(among))
    first_mw = comparison.periods[row], resource, np.full(len(row), _FIRST_MW)
    cheapest = np.full(among.shape, np.nan)
    cheapest[among] = np.fmin(comparison.market.offers.price_at(*first_mw), references.at(*first_mw).level)
    cheapest = clock.by_hour(cheapest, np.min)
    prices = map(comparison.observed.simulator.paid_at, (comparison.offered, comparison.competitive))
    return exceeds(cheapest, np.maximum(*prices).max(axis=1))


def on_conduct_alone(
    observed: Actuals,
    references: References,
    report: ResultRecorder,
    offers: MitigatedOffers,
    types: dict[str, Support],
) -> None:
    """For each type that has no impact test, a finding for each participant and hour with a resource that failed."""
    market, failed = observed.market, {kind: support.failed_mw > 0 for kind, support in types.items()}
    clock = market.clock
    if not np.any(list(failed.values())):
        return
    ran = np.ones(market.availability.shape, dtype=bool) if offers.unstarted is None else ~offers.unstarted
    count = np.sum([clock.by_hour(each & ran, np.any) for each in failed.values()], axis=0)
    # A day's payment is shared among the unit's findings of that day.
    daily = np.add.reduceat(count, clock.hourly.day_edges[:-1])
    make_whole = ratio(_excess_make_whole(observed, offers), daily, 0.0)[clock.hourly.day] * (count > 0)
    for kind in types:
        support = types[kind].by_hour(clock)
        hour, owner = np.nonzero(market.resources.by_portfolio(support.failed_mw))
        if not len(hour):
            continue
        unchanged = Counterfactual(observed, hour, owner, observed.simulator.hourly.rows(hour))
        units = unchanged.among(failed[kind])
        figures = findings.hourly_figures(unchanged, units)
        short, figures["competitive_price"], figures["impact"] = figures.pop("short"), np.nan, np.nan
        caveats = caveats_on_levels(references, unchanged, failed[kind])
        caveats.add(True, _NO_IMPACT)
        if offers.unstarted is not None:
            caveats.about(unchanged.among(failed[kind] & offers.unstarted), _UNSTARTED)
        reliability.doubt_history(caveats, support.thin(hour, units))
        # No test has held the simulation to a price, so a shortage that may be the model's is charged to nobody.
        priced = unchanged.marked(failed[kind]) & ~clock.by_period(short)[:, None]
        mw, paid = ((values[hour] * units).sum(axis=1) for values in (support.failed_mw, make_whole))
        claims = Claims(np.arange(len(hour)), hour, priced, offers.curves, mw, make_whole=paid)
        figures |= {"resources": market.resources.listed(units), "kind": kind}
        findings.record(report, observed, hour, owner, caveats, claims, **figures)


def _excess_make_whole(observed: Actuals, offers: MitigatedOffers) -> Floats:
    """By day and resource: its make-whole payment as offered, less that for the same output at mitigated offers."""
    market, outcome = observed.market, observed.simulator.hourly
    change = offers.change(np.arange(len(market.clock)))(market)
    published = market.published_at_resource * market.resources.loss_factor
    was = Payments.of(observed, outcome, offers.fees_paid(market), at_least=published)
    now = Payments.of(observed, outcome, offers.fees_due(market), change, published)
    return np.asarray(np.fmax(was.make_whole - now.make_whole, 0.0))


def caveats_on_levels(references: References, found: Counterfactual, units: Bools) -> findings.Caveats:
    """What the levels of some findings' units rest on. `units` goes by period and resource."""
    market, caveats = references.market, findings.Caveats(references.market, len(found.hour))
    row, resource = np.nonzero(found.marked(units))
    period = found.periods[row]
    pieces = references.segments(period, resource, market.offers.quantity[period, resource])
    levels = references.at(pieces.period, pieces.resource, pieces.middle)
    caveats.on_levels(references, found.hour, row[pieces.pair] // market.clock.per_hour, pieces.resource, levels)
    for applies, caveat in references.remarks:
        caveats.about(found.among(units & applies), caveat)
    return caveats
