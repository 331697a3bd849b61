"""The conduct test for economic withholding and pricing-up (Ontario framework, section 3.1.2)."""

from typing import Any

import numpy as np

from engine.arrays import Bools
from engine.compare import exceeds, reaches
from engine.dispatch.observed import Observed
from engine.market.resources import IMPORT
from engine.results import NOT_TRIGGERED, TRIGGERED, UNTESTABLE
from engine.screens.benchmarks import Benchmarks
from engine.screens.exemptions import Grounds, any_of, hourly_grounds, picked
from engine.screens.report import Report, Subjects, Verdict

TEST = "conduct.economic"

_COSTS = "reference {level:$}, MC {marginal:$}, AIC {average:$}"
_THRESHOLD = "the threshold of {threshold:$} (reference {level:$} + margin {margin:$}; MAXAIC {maxaic:$})"
_NOTHING_OFFERED = Verdict(NOT_TRIGGERED, "Nothing was offered above minimum loading")
_NO_BENCHMARK = Verdict(
    UNTESTABLE,
    "No reference level and no cost",
    "The band was accepted in {observations} past hours. It needs more history, costs or reference_levels.",
)
_INFRAMARGINAL = Verdict(NOT_TRIGGERED, "The offer is below the price", "It is {value:$}, and the price {price:$}.")
_OUT_OF_MERIT = Verdict(NOT_TRIGGERED, "The price does not exceed the unit's cost", f"It is {{price:$}}: {_COSTS}.")
_WITHIN = Verdict(NOT_TRIGGERED, "The offer is within its threshold", f"{{value:$}} does not exceed {_THRESHOLD}.")
_BEYOND = Verdict(
    TRIGGERED,
    "The offer exceeds its threshold",
    f"{{value:$}} exceeds {_THRESHOLD}. It is at or above the price of {{price:$}}, which exceeds the costs: {_COSTS}.",
)


def conduct(observed: Observed, benchmarks: Benchmarks, exempt: Grounds, wanted: Bools, report: Report) -> Bools:
    """By hour and resource: offer ≥ HOEP > max(AIC, MC, reference) and offer > max(threshold, MAXAIC), in any band."""
    market, bands = observed.market, benchmarks.references.bands
    screen = benchmarks.rules.number("screen.price")
    flagged = np.zeros(market.offers.number.shape, dtype=bool)
    hour, resource = np.nonzero(~flagged & (market.resources.kind != IMPORT) & wanted)
    offered = market.offers.quantity[hour, resource]
    grounds = [
        *picked(exempt, resource),
        *picked(hourly_grounds(observed, screen), hour),
        (~reaches(offered, bands.middle[bands.first[resource]]) | (offered == 0), _NOTHING_OFFERED),
    ]
    untested = np.flatnonzero(any_of(grounds))
    whole = np.zeros(len(untested)), market.resources.capacity[resource[untested]]
    subjects = Subjects.units(market, hour[untested], resource[untested], *whole)
    report.test(TEST, subjects, picked(grounds, untested), price=observed.price[hour[untested]], screen=screen)

    hour, resource = np.delete(hour, untested), np.delete(resource, untested)
    pair, band = bands.of(resource)
    offer = market.offers.price_at(hour[pair], resource[pair], bands.middle[band])
    on_offer = ~np.isnan(offer)
    hour, band, offer = hour[pair][on_offer], band[on_offer], offer[on_offer]
    resource, price = bands.resource[band], observed.price[hour]

    # Reference statistics are the dear part, and a costed band offered below the price is settled without them.
    asked = reaches(offer, price) | ~market.costs.known[hour, resource] | report.complete
    marks = benchmarks.of(hour[asked], band[asked])
    figures: dict[str, Any] = {
        "threshold": marks.threshold,
        "level": marks.levels.level,
        "margin": marks.margin,
        "marginal": marks.marginal,
        "average": marks.average,
        "maxaic": marks.maxaic,
        "cost": marks.highest_cost,
        "observations": marks.levels.observations,
    }
    for name, values in figures.items():
        figures[name] = np.zeros(len(asked), dtype=values.dtype)
        figures[name][asked] = values
    triggered = report.test(
        TEST,
        Subjects.units(market, hour, resource, bands.lower[band], bands.upper[band]),
        [
            (np.isnan(figures["level"]), _NO_BENCHMARK),
            (~reaches(offer, price), _INFRAMARGINAL),
            (~exceeds(price, figures["cost"]), _OUT_OF_MERIT),
            (~exceeds(offer, figures["threshold"]), _WITHIN),
            (True, _BEYOND),
        ],
        value=offer,
        price=price,
        **figures,
    )
    flagged[hour[triggered], resource[triggered]] = True
    return flagged
