"""Which tests a case's tables allow, before anything is run."""

from dataclasses import dataclass

from engine import rulebooks
from engine.market.inputs import Inputs
from engine.parameters import Rulebook


@dataclass(frozen=True)
class Readiness:
    test: str
    title: str
    lacks: list[str]
    """Each a phrase such as "prices, or offers and demand". Empty when its tables are there."""


def readiness(inputs: Inputs, held: set[str], rulebook: Rulebook) -> list[Readiness]:
    """`held` names the tables that have rows."""
    resources = inputs.table("resources")
    facts = {
        "energy-limited resources": ((resources["energy_limited"] == "true") | (resources["kind"] == "storage")).any(),
        "import resources": (resources["kind"] == "import").any(),
        "pre-dispatch data": any(
            "pre_dispatch" in inputs.source.stages(name) for name in ("prices", "schedules", "demand")
        ),
    }
    held = held | {fact for fact, true in facts.items() if true}
    found = []
    for test, needs in rulebooks.screening(rulebook).needs(rulebook).items():
        ways = [[way.split("+") for way in need.split("|")] for need in needs]
        unmet = [need for need in ways if not any(held.issuperset(way) for way in need)]
        lacks = [", or ".join(" and ".join(way) for way in need) for need in unmet]
        found.append(Readiness(test, rulebook.tests[test].title, lacks))
    return found
