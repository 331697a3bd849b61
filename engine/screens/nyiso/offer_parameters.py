"""Time-based and other offer parameters (Appendix A.1.1), for which the source names thresholds and gives none."""

import copy
from collections import Counter
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from engine.arrays import Bools, Floats, Ints, known_mean
from engine.dispatch.actuals import Actuals
from engine.dispatch.simulation import Horizon, Outcome, Simulator
from engine.dispatch.solvers.solution import gathered
from engine.dispatch.solvers.unit_limits import MipOptions
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.resources import Resources
from engine.market.time_axis import DAY
from engine.parameters import Rulebook
from engine.references.history import History, lower_of_mean_and_median
from engine.references.rolling import Rolling
from engine.results.reasons import NotTriggered, Triggered, Untestable, Verdict
from engine.results.recorder import ResultRecorder, Subjects
from engine.screens.ex_ante.payments import Payments
from engine.screens.nyiso.areas import impact_limits, priced_generators
from engine.screens.nyiso.clearing import on_market
from engine.tolerance import exceeds, raised

_TIMES = {"min_run_hours": "minimum run time", "min_down_hours": "minimum down time"}
_LEAST = {"min_mw": "minimum output in MW"}
_MOST = {"ramp_up_mw_per_minute": "ramp up in MW a minute", "ramp_down_mw_per_minute": "ramp down in MW a minute"}
_COLUMNS = [*_TIMES, *_LEAST, *_MOST]
_AGAINST = "Its {parameter@own} is {value:g}, against a threshold of {threshold:g} on a level of {level@history:g}."
_NO_LEVEL = Untestable("no_level", "No reference level", "The case gives no earlier {parameter@own}.")
_SIDES = "is {value:$} as offered, and {competitive:$} at the levels. The threshold is {threshold:$}."
_PRICE, _PAYMENT = f"A generator's hourly price {_SIDES}", f"The day's payment {_SIDES}"
_NOT_COMMITTED = Untestable(
    "not_committed", "The day cannot be committed again", "It needs demand, and a commitment offer from the unit."
)


def _stated(resources: Resources) -> Floats:
    """By resource and parameter."""
    return np.where(resources.active[:, None], resources.rows[_COLUMNS].to_numpy(dtype=float), np.nan)


def _offered(market: Market) -> Floats:
    """By period, resource and parameter. Availability may change a ramp rate from one period to the next."""
    values = np.tile(_stated(market.resources), (len(market.clock), 1, 1))
    rates = np.dstack([market.ramp_rates("up"), market.ramp_rates("down")])
    values[..., -len(_MOST) :] = np.where(np.isfinite(rates), rates, np.nan)
    return np.where(((market.offers.quantity > 0) & market.resources.generates)[..., None], values, np.nan)


@dataclass
class OfferParameters:
    """A level is the lower of the mean and the median over the hours in which the unit ran. With none, it is that of
    the days before, as the versions of `resources` state it."""

    history: History
    inputs: Inputs
    rules: Rulebook
    _accepted: Rolling | None = None

    def update_history(self, observed: Actuals, competitive: Bools) -> None:
        market, clock = observed.market, observed.market.clock
        if np.isnan(values := _offered(market)).all():
            return
        values[~(exceeds(observed.schedule, 0.0) & competitive[:, None])] = np.nan
        self._accepted = self._accepted or Rolling(values[0].size, self.history.rule.days)
        self._accepted.add(clock.ordinals[clock.hourly.day], clock.by_hour(values.reshape(len(clock), -1), known_mean))

    def _levels(self, day: date) -> Floats:
        """By resource and parameter."""
        rule, versions = self.history.rule, self.inputs.table("resources")
        edges = np.unique(np.concatenate([versions[name].to_numpy(dtype=str) for name in ("valid_from", "valid_to")]))
        days = [day - DAY * back for back in range(rule.days, 0, -1)]
        # Days that lie alike among the dates of the versions have the same resources.
        spells = [tuple(edges.searchsorted(each.isoformat(), side) for side in ("left", "right")) for each in days]
        one_day, stated = dict(zip(spells, days, strict=True)), []
        for spell, length in Counter(spells).items():
            stated += [_stated(Resources.on(one_day[spell], versions)).ravel()] * length
        earlier = Rolling(len(stated[0]), rule.days)
        earlier.add(np.array([each.toordinal() for each in days]), np.array(stated))
        level = lower_of_mean_and_median(earlier, day.toordinal())[0]
        if self._accepted:
            accepted, count = lower_of_mean_and_median(self._accepted, day.toordinal())
            level = np.where(count >= rule.min_hours, accepted, level)
        return level.reshape(-1, len(_COLUMNS)).round(6)

    def screen(self, observed: Actuals, constrained: Bools, effort: MipOptions, report: ResultRecorder) -> None:
        """`constrained` marks the resources in the constrained area."""
        market, rules, times = observed.market, self.rules, len(_TIMES)
        if np.isnan(value := market.clock.by_hour(_offered(market), np.fmax.reduce)).all():
            return
        clock = market.clock.hourly
        daily = np.array([self._levels(day) for day in clock.days])
        level = daily[clock.day]
        threshold = np.dstack(
            [
                level[..., :times] + rules.number("parameters.time_hours"),
                raised(level[..., times : -len(_MOST)], rules.number("parameters.minimum_percent"), np.inf),
                level[..., -len(_MOST) :] * (1 - rules.number("parameters.maximum_percent") / 100),
            ]
        )
        beyond = np.where(np.isin(_COLUMNS, list(_MOST)), exceeds(threshold, value), exceeds(value, threshold))
        longer = np.fmax(value - level, 0.0)[..., :times]
        total = longer.sum(axis=2, keepdims=True)
        together = np.zeros(beyond.shape, dtype=bool)
        together[..., :times] = exceeds(total, rules.number("parameters.total_hours")) & exceeds(longer, 0.0)
        words = np.array([*_TIMES.values(), *_LEAST.values(), *_MOST.values()])
        for test, own in ("conduct.time_based", _TIMES), ("conduct.other_parameters", _LEAST | _MOST):
            hour, resource, column = at = np.nonzero(~np.isnan(value) & np.isin(_COLUMNS, list(own)))
            in_all = "Its times rose by {total@history:g} hours in all, against a limit of {most@public:g}."
            verdicts: list[tuple[Bools | bool, Verdict]] = [
                (np.isnan(level[at]), _NO_LEVEL),
                (beyond[at], Triggered("beyond", "The parameter is past its threshold", _AGAINST)),
                (together[at], Triggered("together", "Together, the times are past their threshold", in_all)),
                (True, NotTriggered("within", "The parameter is within its threshold", _AGAINST)),
            ]
            report.test(
                test,
                Subjects.unit_hours(market, hour, resource),
                verdicts,
                value=value[at],
                threshold=threshold[at],
                level=level[at],
                parameter=words[column],
                total=total[hour, resource, 0],
                most=rules.number("parameters.total_hours"),
            )
        for day in range(len(clock.days)):
            hours = np.arange(len(clock))[clock.periods_of(day)]
            # A commitment reads the ramp rates of `resources`, so a rate that only availability lowers is not put back.
            trips = (beyond | together)[hours].any(axis=0) & (_stated(market.resources) != daily[day])
            trips &= ~np.isnan(_stated(market.resources))
            if trips.any():
                _Impact(observed, hours, rules, effort).judge(np.where(trips, daily[day], np.nan), constrained, report)


@dataclass(frozen=True)
class _Impact:
    """One day, committed by the hour as offered and with every parameter that trips at its level."""

    observed: Actuals
    hours: Ints
    rules: Rulebook
    effort: MipOptions

    def judge(self, levels: Floats, constrained: Bools, report: ResultRecorder) -> None:
        """`levels` go by resource and parameter, and are NaN for what does not trip."""
        market, simulator, hours = self.observed.market, self.observed.simulator, self.hours
        resources, units = market.resources, np.asarray(~np.isnan(levels).all(axis=1))
        whole = market.clock.by_hour(simulator.whole_hours, np.all)
        cleared = hours[whole[hours]]
        # A commitment ends at the first hour that cannot be cleared.
        cleared = cleared[cleared - np.arange(len(cleared)) == cleared[:1].sum()]
        tested: Bools = units & market.commitment_offers.stated[market.clock.periods_in(cleared)].any(axis=0)
        price, paid = np.full((2, 2, len(resources)), np.nan)
        if tested.any():
            changed = copy.copy(market)
            stated = np.where(
                np.isnan(levels) | ~tested[:, None], resources.rows[_COLUMNS].to_numpy(dtype=float), levels
            )
            changed.resources = replace(
                resources, rows=resources.rows.assign(**dict(zip(_COLUMNS, stated.T, strict=True)))
            )
            (was, paid[0]), (now, paid[1]) = (
                self._commit(on_market(simulator, each), cleared) for each in (market, changed)
            )
            was, now = (
                np.broadcast_to(each, (len(cleared), len(resources)))[:, priced_generators(market)].ravel()
                for each in (was, now)
            )
            furthest = (was - raised(now, *impact_limits(self.rules))).argmax()
            price[0], price[1] = was[furthest], now[furthest]
            paid = np.where(
                constrained,
                *(resources.by_portfolio(paid * inside)[:, resources.owner] for inside in (constrained, ~constrained)),
            )
        local, elsewhere = (
            raised(paid[1], self.rules.number(key), np.inf)
            for key in ("constrained.guarantee_percent", "guarantee.percent")
        )
        resource = np.flatnonzero(units)
        subjects = replace(Subjects.unit_hours(market, hours[0] + 0 * resource, resource), minutes=60 * len(hours))
        for test, what, detail, sides, threshold in (
            ("impact.parameters_price", "price", _PRICE, price, raised(price[1], *impact_limits(self.rules))),
            ("impact.parameters_payment", "guarantee payment", _PAYMENT, paid, np.where(constrained, local, elsewhere)),
        ):
            verdicts: list[tuple[Bools | bool, Verdict]] = [
                (~tested[resource], _NOT_COMMITTED),
                (
                    exceeds(sides[0], threshold)[resource],
                    Triggered("beyond", f"The {what} exceeds its threshold", detail),
                ),
                (True, NotTriggered("within", f"The {what} is within its threshold", detail)),
            ]
            value, competitive, threshold = (np.where(tested, each, np.nan)[resource] for each in (*sides, threshold))
            report.test(test, subjects, verdicts, keep=True, value=value, competitive=competitive, threshold=threshold)

    def _commit(self, simulator: Simulator, hours: Ints) -> tuple[Floats, Floats]:
        """Prices by hour and resource, and the day's guarantee payments by resource."""
        market = simulator.market
        found: Outcome = simulator.run_hours(hours, horizon=Horizon(market.initial_state(hours[0]), effort=self.effort))
        whole = gathered([(hours, found)], len(market.clock.hourly))
        paid = Payments.of(Actuals(simulator), whole, market.commitment_offers).make_whole
        return simulator.prices_at(found).mean(axis=1), paid[market.clock.hourly.day[hours[0]]]
