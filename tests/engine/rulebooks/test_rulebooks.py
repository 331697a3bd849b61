"""Rulebooks as data, what each needs of a case, and their pages in the manual."""

import re

import numpy as np
import pytest

from engine import rulebooks
from engine.errors import Refusal
from engine.market.inputs import Inputs
from engine.results.tables import RESULTS
from engine.rulebooks.requirements import readiness
from engine.tolerance import exceeds, raised, reaches
from tests.engine.builder import ONTARIO, Sketch, figure_a
from tests.paths import ROOT

DOCS = ROOT / "docs"


def test_no_threshold_in_cents_is_decided_by_binary_rounding():
    cents = np.arange(-20_000, 200_000, 2)
    threshold, on = raised(cents / 100, 50, np.inf), (cents + np.abs(cents) // 2) / 100
    assert not exceeds(on, threshold).any()
    assert reaches(on, threshold).all()
    assert exceeds(on + 0.001, threshold).all()
    assert not reaches(on - 0.001, threshold).any()


def test_a_missing_figure_neither_exceeds_nor_reaches():
    assert not any(compare(*pair) for compare in (exceeds, reaches) for pair in ((np.nan, 1), (1, np.nan)))


@pytest.mark.parametrize("name", rulebooks.names())
def test_the_manual_gives_every_parameter_with_its_default_and_basis(name):
    page, rules = (DOCS / f"{name}.md").read_text(encoding="utf-8"), rulebooks.built_in(name)
    shared = (DOCS / "reliability.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(\S+)` \| (.*?) \| (stated|assumed) \|", shared + page, re.MULTILINE)
    documented = {key: (default, basis) for key, default, basis in rows}
    assert documented == {
        key: (f"{each.text} {each.unit}".strip() or "none", each.basis) for key, each in rules.parameters.items()
    }
    assert [test for test in rules.tests if f"`{test}`" not in page] == []


@pytest.mark.parametrize("table", ["structure", "structure_by_participant", "structure_summary"])
def test_the_manual_gives_every_structure_figure(table):
    page = (DOCS / "structure.md").read_text(encoding="utf-8")
    assert [name for name in [table, *RESULTS[table].columns] if f"`{name}`" not in page] == []


def test_a_changed_parameter_is_marked_and_the_built_in_rulebook_is_untouched():
    rules = rulebooks.built_in(ONTARIO).changed({"elg.materiality": "0.9", "elg.days": "90", "exempt.plants": "A; B"})
    assert [rules.parameters[key].basis for key in ("elg.materiality", "elg.days")] == ["changed", "stated"]
    assert rules.names("exempt.plants") == ["A", "B"]
    assert rulebooks.built_in(ONTARIO).number("elg.materiality") == 0.85


@pytest.mark.parametrize(
    ("key", "value", "remedy"),
    [
        ("elg.materialty", "0.9", "Did you mean elg.materiality"),
        ("elg.materiality", "85", "at most 1"),
        ("impact.amount", "nan", "a number"),
        ("reference.min_hours", "2.5", "a whole number"),
        ("elg.require_pre_dispatch", "maybe", "true or false"),
        ("profit.settlement", "daily", "one of hourly, interval"),
    ],
)
def test_a_bad_parameter_is_refused_with_the_remedy(key, value, remedy):
    with pytest.raises(Refusal, match=remedy):
        rulebooks.built_in(ONTARIO).changed({key: value})


def test_an_analysts_own_rulebook():
    rules = rulebooks.from_user_toml(f'base = "{ONTARIO}"\n[parameters]\nimpact.amount = 20', "mine")
    assert (rules.name, rules.number("impact.amount"), rules.number("impact.percent")) == ("mine", 20, 100)
    for text in "base = ", 'base = "mars"', "name = 'no base'":
        with pytest.raises(Refusal):
            rulebooks.from_user_toml(text, "mine")


def test_a_stored_rulebook_gains_new_parameters_and_keeps_its_own():
    stored = rulebooks.built_in(ONTARIO).changed({"impact.amount": 20})
    old = stored.model_copy(
        update={"parameters": {key: stored.parameters[key] for key in ("impact.amount", "exchange_rate")}}
    )
    assert rulebooks.with_new_defaults(old) == stored


def lacks(market, **parameters):
    rules = rulebooks.built_in(ONTARIO).changed(parameters)
    return {each.test: each.lacks for each in readiness(Inputs(market.source()), set(market.rows), rules)}


def test_readiness_says_what_each_test_lacks():
    fossil = lacks(figure_a())
    assert [test for test in fossil if not fossil[test]] == ["conduct.economic", "conduct.physical", "impact", "profit"]
    assert fossil["conduct.import"] == ["import resources", "external_prices"]

    water = Sketch().unit("P", "Alder", 10, energy_limited="true").schedule("P", 5).prices(60)
    assert lacks(water)["conduct.water"] == ["pre-dispatch data"]
    assert lacks(water)["impact.water"] == ["offers", "demand"]
    assert lacks(water, **{"elg.require_pre_dispatch": False})["conduct.water"] == []
