"""Water and stored energy that were moved off the day's peak."""

import numpy as np

from engine.arrays import Bools, Floats, ratio
from engine.dispatch.actuals import Actuals
from engine.dispatch.water_allocation import ideal
from engine.market.inputs import Inputs
from engine.parameters import Rulebook
from engine.references.waer import Allocation, Horizons, WaerLimits, plant_names
from engine.results.reasons import NotTriggered, Triggered, Untestable
from engine.screens.offerlens import questions
from engine.screens.offerlens.benchmarks import at_points
from engine.screens.offerlens.past_days import HOURS, PastDays
from engine.screens.offerlens.robust import Sample
from engine.screens.offerlens.signals import Window
from engine.screens.profit import CostCurves
from engine.screens.water import impact
from engine.screens.water.reallocation import Reallocation
from engine.tolerance import exceeds

_FEWEST_DAYS = 5
_TAIL, _SPREADS_TO_TAIL = 0.9, 1.6
_AS_DISPATCHED = 0.3
"""Of the day's energy. The simulation may miss this much of the output of a plant that often sets the price."""
_ONE_OFFER = NotTriggered("one_offer", "It made one offer for the whole day, so the market chose its hours")
_MISSED = (
    "In the day's {hours@public} peak hours it left unused {value:.1f}% of what its energy and capacity allowed, "
    "against {usual:.1f}% as a rule, with what other plants did, and a threshold of {threshold:.1f}%."
)
_MOVED = Triggered("moved", "It ran less in the day's peak hours than it usually does, given the energy that it used")


def _unused(allocation: Allocation, order: Floats, peak_hours: int) -> Floats:
    """By day and plant, the share of the most that it could have made in the hours that come first in `order`."""
    shares = []
    for day, energy in enumerate(allocation.energy):
        hours = allocation.horizons.hours_of(day)
        actual, rank = allocation.actual[hours], np.broadcast_to(order[hours], allocation.actual[hours].shape)
        peak = (rank >= np.sort(rank, axis=0)[-peak_hours]).astype(float)
        # The least that it made in any hour is taken to be a flow that it must keep up.
        best = ideal(peak, energy, np.broadcast_to(actual.min(axis=0), actual.shape), allocation.available[hours])
        share = 1 - ratio((actual * peak).sum(axis=0), (best * peak).sum(axis=0))
        shares.append(np.where(np.isnan(rank).any(axis=0), np.nan, share))
    return np.array(shares)


class Water:
    def __init__(self, rules: Rulebook, inputs: Inputs) -> None:
        self._rules, self.names = rules, plant_names(inputs)
        self._unused, self._ratios = (PastDays.of_history(rules) for _ in range(2))

    def _allocation(self, observed: Actuals) -> Allocation:
        days = observed.market.clock.first, observed.market.clock.last
        return Allocation.of(Horizons.of(observed, self._rules.horizon, self.names, days), observed.market.stage)

    def update_history(self, observed: Actuals) -> None:
        """A plant may plan by load or by price, so only what it left unused by both counts."""
        market, allocation = observed.market, self._allocation(observed)
        load = market.clock.by_hour(market.demand.mean(axis=1))[:, None]
        by_price, by_load = (
            _unused(allocation, each, self._rules.integer("water.peak_hours")) for each in (allocation.price, load)
        )
        self._unused.add(market.clock, np.fmin(by_price, by_load))
        self._ratios.add(market.clock, allocation.waer)

    @staticmethod
    def _left_to_the_market(observed: Actuals, allocation: Allocation) -> Bools:
        """By day and plant: it made one offer for the whole day, and ran about as that offer is dispatched."""
        market, plants = observed.market, allocation.horizons.plants[0]
        offers, starts, hours = market.binding_offers, market.clock.day_edges[:-1], plants.clock.day_edges[:-1]
        asked = at_points(offers.curves, offers.number[:, plants.units])
        varies = np.zeros((len(starts), len(market.resources)), dtype=bool)
        shown = np.dstack([asked, offers.curves.total[offers.number[:, plants.units]]])
        varies[:, plants.units] = (np.maximum.reduceat(shown, starts) != np.minimum.reduceat(shown, starts)).any(
            axis=-1
        )
        dispatched = plants.total(plants.hourly(observed.simulator.as_offered.mean_mw))
        apart = np.add.reduceat(np.abs(dispatched - allocation.actual), hours)
        return np.asarray((plants.total(varies) == 0) & (apart <= _AS_DISPATCHED * allocation.energy))

    def screen(self, window: Window, cost_curves: CostCurves) -> None:
        rules, report, allocation = self._rules, window.report, self._allocation(window.observed)
        ordinals, horizons = window.market.clock.ordinals.tolist(), allocation.horizons
        standard = window.standard.of_signal
        owner, least, rows = horizons.plants[0].owner, rules.number("water.least_spread") / 100, []
        for day in ordinals:
            days = self._unused.before(day)
            past = Sample(seen := self._unused.of(days))
            departures = Sample(seen - past.median[:, None])
            rivals = owner[:, None] != owner
            # One rival's plant shows nothing of what is common: its tail may be its own conduct.
            tails = Sample(np.where(rivals, departures.quantile(_TAIL), np.nan))
            spread = np.fmax(departures.spread(least), tails.quantile(0.5) * (tails.count > 1) / _SPREADS_TO_TAIL)
            margin = standard.margin(spread, past.count, least)
            # What most other owners' plants did too has a common cause, such as the weather or a wrong forecast.
            common = np.fmax(Sample(np.where(rivals, self._unused[day] - past.median, np.nan)).quantile(0.5), 0.0)
            rows.append(
                (self._unused[day], past.median + common, margin, past.count, Sample(self._ratios.of(days)).median)
            )
        unused, usual, margin, count, usual_ratio = map(np.array, zip(*rows, strict=True))

        subjects, day, plant = impact.plant_horizons(horizons)
        at, triggered = (day, plant), np.zeros(unused.shape, dtype=bool)
        triggered[at] = report.test(
            "conduct.water",
            subjects,
            [
                (allocation.energy[at] == 0, NotTriggered("idle", "It did not run")),
                (np.isnan(unused[at]), Untestable("no_schedule", "An hour of the day has no schedule or no price")),
                (count[at] < _FEWEST_DAYS, Untestable("no_history", "Too few earlier days with schedules")),
                (self._left_to_the_market(window.observed, allocation)[at], _ONE_OFFER),
                (exceeds(unused, usual + margin)[at], _MOVED),
                (True, NotTriggered("within", "It ran in the peak hours about as usual", _MISSED)),
            ],
            value=100 * unused[at],
            threshold=100 * (usual + margin)[at],
            usual=100 * usual[at],
            hours=rules.integer("water.peak_hours"),
        )
        limits = WaerLimits(allocation, count, usual_ratio, usual_ratio * np.nan, usual_ratio * np.nan)
        asked = questions.RIVER, questions.FORECAST
        remarks = {
            (day, plant): [(questions.OWN_SCREEN, {}), *((each, {"plant": self.names[plant]}) for each in asked)]
            for day, plant in np.argwhere(triggered).tolist()
        }
        judged = impact.Judged(
            lambda prices, _: np.abs(prices) / HOURS * rules.number("impact.water_percent") / 100,
            "impact.water",
            strength=ratio(unused - usual, margin).round(2),
        )
        moved, thin = (
            Reallocation.of(limits, triggered & ~np.isnan(usual_ratio), rules, report),
            count < rules.integer("reliability.history_days"),
        )
        if claimed := impact.follow_up(moved, [cost_curves], remarks, thin, judged, rules, report):
            report.claimed += impact.claims_during(claimed, window.market.clock.start, window.observed)
