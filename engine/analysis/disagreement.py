"""Of all that one rulebook said of a participant, the test that explains why it lacks another rulebook's finding."""

import pandas as pd

from engine.formatting import is_among
from engine.results.tables import EXEMPT, TRIGGERED
from engine.results.trace import NEARNESS

_STEPS = {"pivotal": 0, "area": 0, "conduct": 1, "impact": 2, "profit": 3}
"""A test's name starts with its step. The first decides whose energy offers are tested at all."""

_ENERGY, _LOCAL, _WATER = "energy", "local", "water"
_SUBJECTS = {
    "commitment": {"cm", "cacm", "rcm", "su_nl", "startup", "min_gen", "guarantee_payment"},
    "physical": {"physical", "physical_withholding", "under_generation"},
    "imports": {"import", "import_pricing"},
    _WATER: {"water", "water_allocation"},
    "operation": {"mde", "reserve", "uneconomic", "over_generation"},
}
"""By kind of finding, or by the end of a test's name. Any other is about energy offers."""
_ALSO_ENERGY = {"guarantee_payment", "physical_withholding", "mde"}
"""Kinds of finding on which the tests of energy offers bear too."""
_LOCAL_WORDS = {"area", "bca", "cae", "cacm", "load_pocket", "offer_cap"}


def _subject(word: str) -> str:
    return next((subject for subject, words in _SUBJECTS.items() if word in words), _ENERGY)


def _traits(words: set[str]) -> set[str]:
    return {_subject(word) for word in words} | ({_LOCAL} if words & _LOCAL_WORDS else set())


def _bearing(test: str, kinds: str) -> tuple[int, int]:
    """How well a test's subject suits some findings, and how much more the two have in common than not."""
    word, found = test.rpartition(".")[2], set(kinds.split("; "))
    subject, own, theirs = _subject(word), _traits({word}), _traits(found)
    suits = subject in theirs or (subject == _ENERGY and bool(found & _ALSO_ENERGY))
    return 2 if suits else int(subject == _ENERGY), len(own & theirs) - len(own - theirs)


def parting_tests(tests: pd.DataFrame) -> pd.DataFrame:
    """By `case`: test, outcome and reason. `tests` are rows of a trace, each with the `kinds` and `resources` for
    which other rulebooks flagged its case."""
    # A water finding names plants, which no other test knows.
    concerned = [
        not resource or is_among(resource, resources) or _WATER in _traits(set(kinds.split("; ")))
        for resource, resources, kinds in tests[["resource", "resources", "kinds"]].to_numpy()
    ]
    tests = tests.loc[concerned]
    pairs = tests[["test", "kinds"]].drop_duplicates(ignore_index=True)
    bearing = pd.DataFrame([_bearing(*pair) for pair in pairs.to_numpy()], columns=["suits", "alike"])
    pairs["step"] = [_STEPS.get(test.partition(".")[0], 0) for test in pairs["test"]]
    pairs["energy"] = [_subject(test.rpartition(".")[2]) == _ENERGY for test in pairs["test"]]
    tests = tests.merge(pairs.join(bearing)).assign(nearness=lambda rows: rows["outcome"].map(NEARNESS.index))

    # Who passes none of the first step's tests never reached conduct, though it is listed there as exempt.
    gates = tests[tests["step"] == 0]
    shut_out = tests["case"].isin(set(gates["case"]) - set(gates["case"][gates["outcome"] == TRIGGERED]))
    tests = tests[~(shut_out & tests["energy"] & (tests["step"] > 0) & (tests["outcome"] == EXEMPT))]

    order = ["suits", "step", "nearness", "alike", "energy", "checks", "test", "reason"]
    return (
        tests.sort_values(order).drop_duplicates("case", keep="last").set_index("case")[["test", "outcome", "reason"]]
    )
