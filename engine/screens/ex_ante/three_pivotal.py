"""The market for relief of each binding limit, and its three-pivotal-supplier test."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats, Ints, Texts, ratio, totals
from engine.dispatch.actuals import Actuals
from engine.dispatch.solvers.topology import at_resources, shift_factors
from engine.market.curves import Curves
from engine.market.network import LoadAndLimits
from engine.parameters import Rulebook
from engine.results.reasons import Exempt, NotTriggered, Triggered, Untestable, Verdict
from engine.results.recorder import ResultRecorder, Subjects
from engine.screens.ex_ante.cut_off import CutOff
from engine.screens.ex_ante.funnel import NOT_CLEARED
from engine.tolerance import exceeds, reaches

_SOLVER_NOISE = 1e-4
"""In MW: two solutions of one network can differ by this much."""
_FIGURES = (
    "{facility} needs {need:mw} of relief, and {supply:mw} are on offer. Without the two largest suppliers and "
    "{third}, {residual:mw} are left, so RSI3 is {value:.3f}."
)
_EXEMPT = Exempt("exempt_limit", "Offers are not capped for this limit", "It is {facility}.")
_NO_NEED = NotTriggered("no_need", "The limit needs no relief", "With it lifted, {facility} is not overloaded.")
_PIVOTAL = Triggered("pivotal", "It is one of three suppliers who are jointly pivotal", _FIGURES)
_COMPETITIVE = NotTriggered("competitive", "The other suppliers can relieve the limit", _FIGURES)
_NO_NETWORK = Untestable("no_network", "The case has no network, so no limit can bind")
_BEHIND_REFERENCE = Untestable(
    "behind_reference",
    "Against the reference bus, nobody relieves a limit that binds",
    "Choose a reference_bus at the sending end of the limit, or none.",
)
_NO_SUPPLIER = NotTriggered("no_relief", "It supplies no relief to a limit that binds")


@dataclass(frozen=True)
class Relief:
    """One row for each hour and limit that binds in it, as in the interval in which its shadow price is highest."""

    hour: Ints
    facility: Texts
    need: Floats
    """The overload with that limit lifted, and with it any that bind as one with it, such as a twin circuit."""
    supply: Floats
    """By row and resource, in MW of relief."""
    out_of_merit: Bools
    """By row and resource: it relieves the limit, and runs more than it would with the limit lifted."""

    @classmethod
    def of(cls, observed: Actuals, rules: Rulebook) -> "Relief":
        relief, cut_off = cls._of_limits(observed, rules), CutOff.of(observed)
        if cut_off is None:
            return relief
        parts = vars(relief).values(), vars(cls._of_cut_off(observed, cut_off, rules)).values()
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @classmethod
    def _of_cut_off(cls, observed: Actuals, cut_off: CutOff, rules: Rulebook) -> "Relief":
        """With its missing link lifted, a place would run only what it offers at the main grid's price or less."""
        market, offered, resources = observed.market, observed.simulator.hourly, observed.market.resources
        leads = cut_off.place == np.arange(cut_off.place.shape[2])
        premium = np.where(leads, cut_off.premium, 0.0)
        hour, place = np.nonzero(exceeds(premium, 0.0).any(axis=1))
        interval = premium[hour, :, place].argmax(axis=1)
        inside = (cut_off.place[hour, interval][:, market.bus] == place[:, None]) & (market.bus >= 0)
        row, resource = at = np.nonzero(inside & resources.generates)
        period = (hour * market.per_hour + interval)[row] // market.intervals
        offers, main = market.offers.of(period, resource), cut_off.main_price[hour, interval][row, None]
        cost = offers.price / resources.loss_factor[resource, None] - main
        freed = np.maximum((offers.widths * reaches(0.0, cost)).sum(axis=1), market.must_run[period, resource])
        beyond, supply = np.zeros((2, *inside.shape))
        beyond[at] = np.maximum(offered.mw[hour[row], interval[row], resource] + resources.draw[resource] - freed, 0.0)
        supply[at] = _on_offer(offers, cost, premium[hour, interval, place][row], freed, rules)
        names = [f"The missing link to {bus}" for bus in market.inputs.network.buses[place]]
        return cls(hour, np.array(names, dtype=object), beyond.sum(axis=1), supply, exceeds(beyond, _SOLVER_NOISE))

    @classmethod
    def _of_limits(cls, observed: Actuals, rules: Rulebook) -> "Relief":
        simulator, market = observed.simulator, observed.market
        offered, resources = simulator.hourly, market.resources
        shadow = np.nan_to_num(offered.nodal.shadow) if offered.nodal else np.zeros((len(market.clock.hourly), 1, 0))
        hour, facility = np.nonzero(exceeds(np.abs(shadow), 0.0).any(axis=1))
        names = market.inputs.network.facilities.to_numpy()[facility]
        if not offered.nodal or not len(hour):
            nobody = np.zeros((0, len(resources)))
            return cls(hour, names, np.zeros(0), nobody, nobody > 0)
        interval = np.abs(shadow[hour, :, facility]).argmax(axis=1)
        price = shadow[hour, interval, facility]
        direction = np.sign(price)

        need, (factor, freed, freed_mean) = np.zeros(len(hour)), np.zeros((3, len(hour), len(resources)))
        period = np.zeros_like(hour)
        together: dict[tuple[int, ...], list[int]] = defaultdict(list)
        for each, step in enumerate(zip(hour.tolist(), interval.tolist(), strict=True)):
            period[each], within = market.locate(*step)
            full, way = _at_their_limits(
                market.conditions, (period[each], within), offered.nodal.flow[step], shadow[step]
            )
            by_bus = shift_factors(market, period[each], full, interval=within)
            factors = -way[:, None] * at_resources(market, full, by_bus)
            own = full == facility[each]
            factor[each] = factors[own][0]
            scale = np.where(own, 1.0, _in_proportion(factors, factor[each]))
            price[each] = scale @ np.abs(shadow[step][full])
            together[tuple(full[scale > 0].tolist())].append(each)
        for places, members in together.items():
            rows = np.array(members)
            lifted, then = simulator.run_hours(hour[rows], lifted=places), (np.arange(len(rows)), interval[rows])
            assert lifted.nodal
            binding_flow = offered.nodal.flow[hour[rows], interval[rows], facility[rows]]
            need[rows] = direction[rows] * (lifted.nodal.flow[*then, facility[rows]] - binding_flow)
            freed[rows], freed_mean[rows] = lifted.mw[then], lifted.mean_mw

        helps = reaches(factor, rules.number("relief.min_factor")) & exceeds(factor, 0.0) & resources.generates
        row, resource = at = np.nonzero(helps)
        offers = market.offers.of(period[row], resource)
        ends = hour[row], interval[row], market.bus[resource]
        cost = (offers.price - offered.nodal.energy[ends][:, None]) / factor[at][:, None]
        supply = np.zeros(factor.shape)
        supply[at] = _on_offer(offers, cost, price[row], freed[at] + resources.draw[resource], rules) * factor[at]
        return cls(hour, names, need, supply, helps & exceeds(offered.mean_mw[hour] - freed_mean, _SOLVER_NOISE))


def _on_offer(offers: Curves, cost: Floats, shadow_price: Floats, freed: Floats, rules: Rulebook) -> Floats:
    """By curve, the MW that count as relief. `cost` goes by lamination, and `freed` MW run with the limit lifted."""
    dearest, running = (
        shadow_price * rules.number("relief.cost_percent") / 100,
        freed * rules.flag("relief.incremental"),
    )
    mw = np.clip(offers.mw - running[:, None], 0, offers.widths) * reaches(dearest[:, None], cost)
    return np.asarray(mw.sum(axis=1))


def _at_their_limits(
    conditions: LoadAndLimits, step: tuple[int, int], flow: Floats, shadow: Floats
) -> tuple[Ints, Floats]:
    """The facilities that are full in an interval, and 1 or -1 for the direction. Not all have a shadow price."""
    forward, reverse = (
        flow >= conditions.forward[step] - _SOLVER_NOISE,
        -flow >= conditions.reverse[step] - _SOLVER_NOISE,
    )
    way = np.where(exceeds(np.abs(shadow), 0.0), np.sign(shadow), 1.0 * forward - reverse)
    return np.flatnonzero(way), way[way != 0]


def _in_proportion(factors: Floats, own: Floats) -> Floats:
    """For each row of `factors`, the positive multiple that it is of `own`, or else 0.

    Such limits are one constraint: each holds the flow when the other is lifted, and they share one shadow price.
    """
    scale = np.maximum(factors @ own / (own @ own or 1.0), 0)
    return np.where(np.isclose(factors, scale[:, None] * own).all(axis=1), scale, 0.0)


def test(name: str, observed: Actuals, relief: Relief, rules: Rulebook, report: ResultRecorder) -> Bools:
    """By row of `relief` and portfolio: it fails. RSI3 leaves out the two largest suppliers and the one tested.

    For each of those two, the one tested is the third largest, so they fail whenever anyone does.
    """
    market = observed.market
    resources = market.resources
    supply = resources.by_portfolio(relief.supply)
    ranked = -np.sort(-np.hstack([supply, np.zeros((len(supply), 3))]), axis=1)
    third = np.minimum(supply, ranked[:, 2:3])
    residual = np.maximum(ranked[:, 2:].sum(axis=1, keepdims=True) - third, 0)
    suppliers = exceeds(supply, 0.0) | (resources.by_portfolio(relief.out_of_merit) > 0)
    row, owner = np.nonzero(suppliers)
    order = np.lexsort((owner, relief.hour[row]))
    row, owner = at = row[order], owner[order]
    need, most = np.round(relief.need[row], 4), rules.number("tps.threshold")
    rsi = ratio(np.round(residual[at], 4), np.where(need > 0, need, np.nan))
    fails = np.zeros(supply.shape, dtype=bool)
    fails[at] = report.test(
        name,
        Subjects.portfolio_hours(market, relief.hour[row], owner),
        [
            (np.isin(relief.facility[row], rules.names("exempt.facilities")), _EXEMPT),
            (np.isnan(rsi), _NO_NEED),
            (reaches(most, rsi), _PIVOTAL),
            (True, _COMPETITIVE),
        ],
        value=rsi,
        threshold=most,
        facility=relief.facility[row],
        need=need,
        supply=supply.sum(axis=1)[row],
        residual=residual[at],
        third=np.where(supply[at] > third[at], "the third", "this one"),
    )

    portfolios = len(resources.portfolios)
    tested = totals(relief.hour[row] * portfolios + owner, np.ones(len(row)), len(market.clock.hourly) * portfolios)
    generating = resources.by_portfolio((resources.generates & resources.active)[None]) > 0
    hour, owner = np.nonzero((tested.reshape(-1, portfolios) == 0) & generating)
    unrelieved = ~suppliers.any(axis=1) & exceeds(relief.need, _SOLVER_NOISE)
    others: list[tuple[Bools | bool, Verdict]] = [
        (not market.inputs.network.has_locations, _NO_NETWORK),
        (np.isnan(observed.simulator.hourly.mean_price[hour]), NOT_CLEARED),
        (np.isin(hour, relief.hour[unrelieved]) & bool(market.settings.reference_bus), _BEHIND_REFERENCE),
        (True, _NO_SUPPLIER),
    ]
    report.test(name, Subjects.portfolio_hours(market, hour, owner), others)
    return fails
