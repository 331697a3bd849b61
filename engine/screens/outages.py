"""An owner's gain over the whole of a forced outage, beside the hour's (Ontario framework, section 3.1.1)."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from engine.arrays import Floats, Ints
from engine.dispatch.observed import Observed
from engine.dispatch.simulation import Simulator
from engine.dispatch.stack import Replacement
from engine.market.clock import DAY, HOUR, day_of
from engine.market.curves import Curves
from engine.market.inputs import Inputs
from engine.parameters import Rulebook
from engine.screens import profit
from engine.screens.comparison import Comparison
from engine.screens.physical import unplanned
from engine.screens.report import Report


@dataclass(frozen=True)
class FlaggedOutage:
    """A finding's outage, with the levels of that hour. They serve for every hour of the outage."""

    time: int
    resource: int
    offer: Curves
    """The one curve that the unit would have offered."""
    levels: Curves
    """By resource, the portfolio's reference curves."""


def report_whole(flagged: list[FlaggedOutage], inputs: Inputs, rules: Rulebook, report: Report) -> None:
    """Follow each outage back and forward to its ends, past the period screened if need be."""
    measured_until: dict[int, int] = {}
    for outage in sorted(flagged, key=lambda outage: outage.time):
        if outage.time < measured_until.get(outage.resource, outage.time):
            continue
        spells = _days_out(outage, inputs, rules)
        times = np.concatenate([observed.market.clock.times[hours] for observed, hours in spells])
        gain = np.concatenate([_gain(outage, observed, hours, rules) for observed, hours in spells])
        cleared = np.concatenate(
            [~np.isnan(observed.simulator.as_offered.hourly_price[hours]) for observed, hours in spells]
        )
        resources = spells[0][0].market.resources
        measured_until[outage.resource] = end = times.max() + HOUR
        row = {
            "start": [times.min()],
            "end": end,
            "participant": resources.portfolio[outage.resource],
            "resource": resources.names[outage.resource],
            "hours": len(times),
            "hours_cleared": cleared.sum(),
            "profit_gain": gain[cleared].sum(),
        }
        report.add("outages", row)


def _days_out(outage: FlaggedOutage, inputs: Inputs, rules: Rulebook) -> list[tuple[Observed, Ints]]:
    """Each day of the outage, the finding's first, with the hours of it that the outage takes."""
    today = day_of(outage.time, inputs.settings.timezone)
    first, last = inputs.period or (today, today)

    def spell(day: date, through: int | None) -> tuple[Observed, Ints]:
        market = inputs.market(day, day)
        out = unplanned(market, rules)[:, outage.resource]
        through = (outage.time - market.clock.start) // HOUR if through is None else through
        unbroken = np.cumsum(~out)
        hours = np.flatnonzero(out & (unbroken == unbroken[through]) & out[through])
        return Observed(Simulator(market, always_pre_dispatch=True)), hours

    spells = [spell(today, None)]
    for step, edge in (-DAY, 0), (DAY, -1):
        day, (observed, hours) = today + step, spells[0]
        while first <= day <= last and len(hours) and hours[edge] == edge % len(observed.market.clock):
            observed, hours = spell(day, -1 - edge)
            spells += [(observed, hours)] if len(hours) else []
            day += step
    return spells


def _gain(outage: FlaggedOutage, observed: Observed, hours: Ints, rules: Rulebook) -> Floats:
    rows = np.arange(len(hours))
    resource = np.full(len(hours), outage.resource)
    restored = Replacement(rows, resource, outage.offer.take(0 * rows))
    comparison = Comparison.of(observed, hours, observed.market.resources.owner[resource], lambda _: restored)
    by_interval = rules.choice("profit.settlement") == "interval"
    return profit.gains(comparison, lambda _hour, units, _mw: outage.levels.take(units), by_interval).total
