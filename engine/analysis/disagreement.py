"""Choosing the test that best explains why one rulebook lacks a finding that another has."""

import pandas as pd

from engine.formatting import is_among
from engine.parameters import CONDUCT, ENERGY, STEPS, WATER, Kind, Rulebook, TestSpec
from engine.results.tables import EXEMPT, TRIGGERED
from engine.results.trace import NEARNESS


def _traits(subject: str, local: bool) -> set[str]:
    return {subject, "local"} if local else {subject}


def _bearing(test: TestSpec, kinds: list[Kind]) -> tuple[int, int, int, bool]:
    """How well a test's subject suits some findings, and how much more the two have in common than not. Then its
    step, where 0 is any that decides whose offers are tested at all, and whether it is about energy offers."""
    own = _traits(test.subject, test.local)
    theirs = {trait for kind in kinds for trait in _traits(kind.subjects[0], kind.local)}
    suits, energy = any(test.subject in kind.subjects for kind in kinds), test.subject == ENERGY
    step = max(STEPS.index(test.step) - STEPS.index(CONDUCT) + 1, 0)
    return 2 if suits else int(energy), len(own & theirs) - len(own - theirs), step, energy


def deciding_tests(tests: pd.DataFrame, rules: Rulebook, known: dict[str, Kind]) -> pd.DataFrame:
    """By `case`: test, outcome and reason. `tests` are rows of a trace, each with the `kinds` and `resources` for
    which other rulebooks flagged its case. `known` has the kinds that those rulebooks declare."""
    found = {kinds: [known.get(kind, Kind()) for kind in kinds.split("; ")] for kinds in set(tests["kinds"])}
    # A water finding names plants, which no other test knows.
    concerned = [
        not resource or is_among(resource, resources) or any(WATER in kind.subjects for kind in found[kinds])
        for resource, resources, kinds in tests[["resource", "resources", "kinds"]].to_numpy()
    ]
    tests = tests.loc[concerned]
    pairs = tests[["test", "kinds"]].drop_duplicates(ignore_index=True)
    measures = [_bearing(rules.tests[test], found[kinds]) for test, kinds in pairs.to_numpy()]
    bearing = pd.DataFrame(measures, columns=["suits", "alike", "step", "energy"])
    tests = tests.merge(pairs.join(bearing)).assign(nearness=lambda rows: rows["outcome"].map(NEARNESS.index))

    # Who passes none of the first step's tests never reached conduct, though it is listed there as exempt.
    gates = tests[tests["step"] == 0]
    shut_out = tests["case"].isin(set(gates["case"]) - set(gates["case"][gates["outcome"] == TRIGGERED]))
    tests = tests[~(shut_out & tests["energy"] & (tests["step"] > 0) & (tests["outcome"] == EXEMPT))]

    order = ["suits", "step", "nearness", "alike", "energy", "checks", "test", "reason"]
    return (
        tests.sort_values(order).drop_duplicates("case", keep="last").set_index("case")[["test", "outcome", "reason"]]
    )
