"""The daily conduct, impact and profit tests for energy-limited plants (Ontario framework, section 3.3)."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats, Ints, ragged, ratio, totals
from engine.compare import exceeds
from engine.dispatch.observed import Observed
from engine.market.inputs import Inputs
from engine.market.tables import PRE_DISPATCH, REAL_TIME
from engine.parameters import Rulebook
from engine.references.rolling import Rolling
from engine.results import EXEMPT, NOT_TRIGGERED, TRIGGERED, UNTESTABLE
from engine.screens import findings, profit
from engine.screens.allocation import reallocate
from engine.screens.comparison import Comparison, cannot_clear
from engine.screens.exemptions import Grounds
from engine.screens.report import Report, Subjects, Verdict
from engine.screens.waer import Allocation, Plants, Standing, plant_names
from engine.screens.water_factors import Factors

_REAL = (
    "In real time it is {value:.2f}%, against {threshold:.2f}%: the lower of {bottom:.2f}% (the bottom of {days} past "
    "ratios) and {share:g} × their average of {average:.2f}%."
)
_AHEAD = " In pre-dispatch it is {ahead:.2f}%, against {ahead_threshold:.2f}%."
_ALONE = " This rests on real time alone."
_NO_PRICE = Verdict(UNTESTABLE, "An hour of the day has no price")
_LOW_PRICE = Verdict(
    EXEMPT, "No price of the day is above the materiality screen", "The highest is {highest:$}, against {screen:$}."
)
_NO_SCHEDULE = Verdict(UNTESTABLE, "An hour of the day has no schedule")
_NO_RATIO = Verdict(UNTESTABLE, "No energy, or no ideal revenue above zero, so no ratio")
_THIN = Verdict(UNTESTABLE, "Too few past ratios", "There are {days}.")
_NO_PRE_DISPATCH = Verdict(
    UNTESTABLE,
    "No pre-dispatch ratio, or too few past ones",
    "Import pre-dispatch prices and schedules, or set elg.require_pre_dispatch to false. " + _REAL,
)
_SUM = "The demand-weighted price changes add up to {value:$}, against a threshold of {threshold:$}."


class Water:
    def __init__(self, rules: Rulebook, inputs: Inputs) -> None:
        self._rules, self.names = rules, plant_names(inputs)
        self._history = {
            stage: Rolling(len(self.names), rules.whole("elg.days")) for stage in (REAL_TIME, PRE_DISPATCH)
        }
        self._factors = Factors(rules, len(self.names))
        self._standing: dict[str, Standing] = {}

    def remember(self, observed: Observed) -> None:
        plants, ahead = Plants(observed.market, self.names), observed.at(PRE_DISPATCH)
        allocations = {
            REAL_TIME: Allocation.of(observed, plants),
            PRE_DISPATCH: Allocation.of(ahead, plants, ahead.market.named("prices", "schedules", "demand")),
        }
        for stage, allocation in allocations.items():
            self._history[stage].add(observed.market.clock.ordinals, allocation.waer)
            self._standing[stage] = Standing.of(allocation, self._history[stage], self._rules)
        self._factors.remember(observed, allocations[REAL_TIME])

    def ratios(self) -> list[dict[str, object]]:
        """The rows of the block last remembered, for each stage."""
        return [standing.rows(stage) for stage, standing in self._standing.items()]

    def screen(self, observed: Observed, cost_curves: profit.CostCurves, exempt: Grounds, report: Report) -> None:
        for rows in self.ratios():
            report.add("waer", rows)
        real = self._standing[REAL_TIME]
        triggered = self._conduct(exempt, report)
        marked = self._factors.explain(real, triggered, report)
        moved, slack = self._reallocate(triggered, report)
        days = _Days.of(observed, real.allocation.plants, triggered, moved)
        impact, profited = self._follow_up(days, cost_curves, marked, slack, report)
        highest = real.allocation.plants.daily(real.allocation.price, np.maximum)
        report.funnel(
            "Water",
            "days",
            all=np.ones(len(highest), dtype=bool),
            screen=exceeds(highest, self._rules.number("screen.price")),
            conduct=np.any(triggered, axis=1),
            impact=totals(days.day, impact, len(highest)) > 0,
            profit=totals(days.day, profited, len(highest)) > 0,
        )

    def _conduct(self, exempt: Grounds, report: Report) -> Bools:
        real, ahead, rules = self._standing[REAL_TIME], self._standing[PRE_DISPATCH], self._rules
        allocation, plants = real.allocation, real.allocation.plants
        clock, screen = plants.market.clock, rules.number("screen.price")
        day, plant = at = np.nonzero(np.broadcast_to(plants.present, real.waer.shape))
        highest = plants.daily(allocation.price, np.maximum)[day]
        both, low = ahead.tested[at], real.low[at]
        names = plants.names.to_numpy()
        triggered = np.zeros(real.waer.shape, dtype=bool)
        triggered[at] = report.test(
            "conduct.water",
            Subjects(clock.times[clock.day_edges[day]], plant, plants.participant, names),
            [
                *(((plants.total(~mask[None])[0] == 0)[plant], verdict) for mask, verdict in exempt),
                (np.isnan(highest), _NO_PRICE),
                (~exceeds(highest, screen), _LOW_PRICE),
                (np.isnan(allocation.energy[at]), _NO_SCHEDULE),
                (np.isnan(real.waer[at]), _NO_RATIO),
                (np.isnan(real.threshold[at]), _THIN),
                (~both & rules.flag("elg.require_pre_dispatch"), _NO_PRE_DISPATCH),
                (~both & low, Verdict(TRIGGERED, "The ratio is unusually low", _REAL + _ALONE)),
                (~both, Verdict(NOT_TRIGGERED, "The ratio is not unusually low", _REAL + _ALONE)),
                (~low, Verdict(NOT_TRIGGERED, "The ratio is not unusually low", _REAL + _AHEAD)),
                (
                    ~ahead.low[at],
                    Verdict(NOT_TRIGGERED, "The ratio is low in real time, but not in pre-dispatch", _REAL + _AHEAD),
                ),
                (True, Verdict(TRIGGERED, "The ratio is unusually low", _REAL + _AHEAD)),
            ],
            keep=low,
            value=real.waer[at],
            threshold=real.threshold[at],
            bottom=real.bottom[at],
            average=real.average[at],
            days=real.past_days[at],
            share=rules.number("elg.materiality"),
            ahead=ahead.waer[at],
            ahead_threshold=ahead.threshold[at],
            highest=highest,
            screen=screen,
        )
        return triggered

    def _reallocate(self, triggered: Bools, report: Report) -> tuple[Floats, Floats]:
        """The water moved into each hour, by hour and plant, and the revenue out of reach, by day and plant."""
        real = self._standing[REAL_TIME]
        allocation, plants = real.allocation, real.allocation.plants
        moved, slack = np.zeros(allocation.actual.shape), np.zeros(triggered.shape)
        if not triggered.any():
            return moved, slack
        limits = plants.market.grid("plant_limits", "plant", plants.names)
        least, most = limits.hourly("min_mw"), limits.hourly("max_mw")
        for day, plant in np.argwhere(triggered):
            hours = plants.market.clock.hours_of(day)
            actual, price = allocation.actual[hours, plant], allocation.price[hours]
            # No limit is taken to forbid what the plant actually did.
            floor = max(actual.min(), 0.0) if self._rules.flag("elg.keep_minimum_flow") else 0.0
            lowest = np.minimum(np.fmax(least[hours, plant], floor), actual)
            highest = np.maximum(np.fmin(most[hours, plant], allocation.available[hours, plant]), actual)
            target = real.average[day, plant] / 100 * allocation.ideal_revenue[day, plant]
            revised, slack[day, plant] = reallocate(actual, price, lowest, highest, target)
            moved[hours, plant] = revised - actual
            rows = {
                "time": plants.market.clock.times[hours],
                "plant": plants.names[plant],
                "actual_mw": actual,
                "revised_mw": revised,
                "ideal_mw": allocation.ideal[hours, plant],
                "lowest_mw": lowest,
                "highest_mw": highest,
                "price": price,
                "participant": plants.participant[plant],
                "slack": slack[day, plant],
            }
            report.add("reallocation", rows)
        return moved, slack

    def _follow_up(
        self,
        days: "_Days",
        cost_curves: profit.CostCurves,
        marked: dict[tuple[int, int], list[str]],
        slack: Floats,
        report: Report,
    ) -> tuple[Bools, Bools]:
        """By participant-day: whether the impact test triggered, and whether the profit test then did."""
        rules, comparison, market = self._rules, days.comparison, days.comparison.market
        threshold = rules.number("elg.impact_hours") * rules.number("impact.amount")
        impact = days.weighted_sum(comparison.impact)
        raised = report.test(
            "impact.water",
            days.subjects(np.ones(len(impact), dtype=bool)),
            [
                (np.isnan(impact), cannot_clear(market)),
                (exceeds(impact, threshold), Verdict(TRIGGERED, "Prices rose by more than the threshold", _SUM)),
                (True, Verdict(NOT_TRIGGERED, "Prices rose by no more than the threshold", _SUM)),
            ],
            keep=True,
            value=impact,
            threshold=threshold,
        )
        by_interval = rules.choice("profit.settlement") == "interval"
        hourly = profit.gains(comparison, cost_curves, by_interval, moved_mw=days.moved_by_unit())
        steps = comparison.steps("impact.water") | {"extra_mw": days.moved.sum(axis=1), "profit_gain": hourly.total}
        report.add("counterfactuals", steps)
        gained, tested = hourly.summed(days.group, len(impact)), raised | np.isnan(impact)
        profited = np.zeros(len(impact), dtype=bool)
        profited[tested] = profit.test(report, "profit.water", market, days.subjects(tested), gained.rows(tested))

        real, ahead = self._standing[REAL_TIME], self._standing[PRE_DISPATCH]
        caveats = [
            [
                sentence
                for plant in np.flatnonzero(chosen).tolist()
                for sentence in _caveats(
                    self.names[plant],
                    marked[day, plant],
                    slack[day, plant],
                    ahead.tested[day, plant],
                    real.past_days[day, plant],
                    rules,
                )
            ]
            for day, chosen in zip(days.day[profited], days.chosen[profited], strict=True)
        ]
        observed, hours = comparison.observed, np.bincount(days.group, minlength=len(impact))
        error = np.where(exceeds(np.abs(comparison.impact), 0.0), np.abs(observed.error[comparison.hour]), 0.0)
        published = days.weighted_sum(observed.published[comparison.hour]) / hours
        figures = {
            "resources": np.array(["; ".join(self.names[chosen]) for chosen in days.chosen], dtype=object),
            "price": days.weighted_sum(comparison.offered.hourly_price) / hours,
            "competitive_price": days.weighted_sum(comparison.competitive.hourly_price) / hours,
            "impact": impact,
            "published_price": published,
            "replication_error": days.weighted_sum(error),
            "short": days.sum(observed.unconfirmed_shortage[comparison.hour]) > 0,
            "profit_gain": gained.total,
            "cost_to_load": days.sum(comparison.cost_to_load),
            "efficiency_loss": days.sum(comparison.efficiency_loss()),
            "hours": hours,
        }
        first_hour = market.clock.day_edges[days.day[profited]]
        figures = {name: values[profited] for name, values in figures.items()}
        findings.record(report, market, first_hour, days.owner[profited], caveats, kind="water_allocation", **figures)
        return raised, profited


def _caveats(
    plant: str, marked: list[str], slack: float, both_stages: bool, past_days: int, rules: Rulebook
) -> list[str]:
    wanted = rules.whole("elg.days")
    sentences = [
        (bool(marked), f"Other factors to weigh for {plant}: {'; '.join(marked)}."),
        (not both_stages, f"The conduct test for {plant} rests on real time alone."),
        (
            past_days < wanted,
            f"The limits for {plant} rest on {past_days} of the {wanted} days that the rule asks for.",
        ),
        (slack > 0, f"Within its limits {plant} falls ${slack:,.2f} short of its usual ratio."),
    ]
    return [sentence for applies, sentence in sentences if applies]


@dataclass(frozen=True)
class _Days:
    """The participant-days on which a plant triggered, each cleared again hour by hour with all such plants moved."""

    plants: Plants
    day: Ints
    owner: Ints
    chosen: Bools
    """By participant-day and plant."""
    group: Ints
    """For each row of the comparison, its participant-day."""
    moved: Floats
    """By row and plant."""
    comparison: Comparison

    @classmethod
    def of(cls, observed: Observed, plants: Plants, triggered: Bools, moved: Floats) -> "_Days":
        edges = observed.market.clock.day_edges
        days, low = np.nonzero(triggered)
        day, owner = np.unique(np.column_stack([days, plants.owner[low]]), axis=0).T
        chosen = triggered[day] & (plants.owner == owner[:, None])
        group, offset = ragged(np.diff(edges)[day])
        hour = edges[day][group] + offset
        moved = moved[hour] * chosen[group]
        comparison = Comparison.of(observed, hour, owner[group], extra_mw=moved.sum(axis=1))
        return cls(plants, day, owner, chosen, group, moved, comparison)

    def subjects(self, which: Bools) -> Subjects:
        market = self.comparison.market
        return Subjects.portfolios(market, market.clock.day_edges[self.day[which]], self.owner[which])

    def sum(self, values: Floats | Bools) -> Floats:
        return totals(self.group, values, len(self.day))

    def weighted_sum(self, values: Floats) -> Floats:
        """Each hour weighs its demand over the day's mean demand."""
        demand = self.comparison.market.demand[self.comparison.hour].mean(axis=1)
        return ratio(self.sum(demand * values) * np.bincount(self.group, minlength=len(self.day)), self.sum(demand))

    def moved_by_unit(self) -> Floats:
        """A plant's water is added in proportion to its units' spare room, and taken in proportion to their output."""
        plants, comparison = self.plants, self.comparison
        output = np.nan_to_num(comparison.competitive.hourly_mw)
        room = np.maximum(comparison.market.availability[comparison.hour] - output, 0)
        weight = np.zeros(output.shape)
        moved = self.moved[:, plants.of_unit]
        weight[:, plants.units] = np.where(moved > 0, room[:, plants.units], output[:, plants.units]) + 1e-9
        share = weight[:, plants.units] / plants.total(weight)[:, plants.of_unit]
        by_unit = np.full(output.shape, np.nan)
        by_unit[:, plants.units] = np.where(self.chosen[self.group][:, plants.of_unit], moved * share, np.nan)
        return by_unit
