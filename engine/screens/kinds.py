"""Which of a rulebook's tests lead to which kind of finding."""

from engine.parameters import Rulebook

_FOSSIL = ("conduct.economic", "conduct.physical", "impact", "profit")
_TESTS_OF_KIND = {
    "economic_withholding": _FOSSIL,
    "pricing_up": _FOSSIL,
    "physical_withholding": _FOSSIL,
    "import_pricing": ("conduct.import", "impact.import", "profit.import"),
    "water_allocation": ("conduct.water", "impact.water", "profit.water"),
}


def bears_on(test: str, kind: str, rulebook: Rulebook) -> bool:
    """Where a rulebook names its conduct tests after its kinds of finding, those of other kinds do not."""
    if kind in _TESTS_OF_KIND:
        return test in _TESTS_OF_KIND[kind]
    named = test.partition(".")[2]
    return named == kind or not {f"conduct.{kind}", f"conduct.{named}"} <= set(rulebook.tests)
