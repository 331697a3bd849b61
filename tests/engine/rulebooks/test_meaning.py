"""What a rulebook declares, and reasons and counterfactuals as data."""

import ast
import json
import re
import tomllib
from importlib.resources import files

import pytest

from engine import rulebooks
from engine.parameters import Rulebook
from engine.results.evidence import rows_behind
from engine.results.recorder import ResultRecorder
from tests.engine.builder import ISO_NE, ONTARIO, figure_a, figure_b
from tests.paths import ROOT

STORED_BY_0_2 = {"title", "clause", "formula", "unit", "kinds"}


@pytest.mark.parametrize("name", rulebooks.names())
def test_every_test_declares_its_step_and_names_only_parameters_that_exist(name):
    written = tomllib.loads((files(rulebooks) / f"{name}.toml").read_text(encoding="utf-8"))
    assert [test for test, keys in written["tests"].items() if "step" not in keys] == []
    rules = rulebooks.built_in(name)
    for test in rules.tests.values():
        limits = [limit for limit in (test.limit, *test.limit_by_code.values()) if limit]
        keys = {test.window, *(key for limit in limits for key in limit.model_dump().values())}
        keys |= {key for part, key in test.reads.items() if not part.endswith("_code")}
        assert keys - {"", *rules.parameters} == set()
        assert all(any(key.startswith(start) for key in rules.parameters) for start in test.parameters)


def test_no_shared_code_names_a_rulebook_or_a_test_or_searches_a_reason():
    """A name with no dot in it, such as `impact`, is also a step and a column."""
    names = {*rulebooks.names(), *(test for each in rulebooks.shipped() for test in each.tests if "." in test)}
    own = ("engine/rulebooks/", "engine/screens/ontario/", "engine/screens/nyiso/", "engine/screens/offerlens/")
    searches = re.compile(r"""\["(test|reason|caveats|note)"\]\.str\.| in \w+\["(reason|caveats)"\](?!\.)""")
    found = []
    for path in (path for top in ("engine", "storage", "gui") for path in (ROOT / top).rglob("*.py")):
        if not (place := path.relative_to(ROOT).as_posix()).startswith(own):
            source = path.read_text(encoding="utf-8")
            texts = (node.value for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Constant))
            found += [(place, name) for text in texts if isinstance(text, str) for name in names if name in text]
            found += [(place, search[0]) for search in searches.finditer(source)]
    assert found == []


def as_version_0_2_stored(rules, **changes):
    data = rules.model_dump(exclude={"kinds", "spellings", "tables"}) | changes
    data["tests"] = {name: {key: test[key] for key in STORED_BY_0_2} for name, test in data["tests"].items()}
    return json.dumps(data)


def test_an_old_runs_rulebook_takes_its_meaning_from_its_base_and_keeps_its_words():
    today = rulebooks.built_in("ieso-ex-ante").changed({"areas": "bca; nca"})
    old = rulebooks.from_stored(as_version_0_2_stored(today).replace("Impact: NCA", "As it was"))
    test = old.tests["impact.nca"]
    assert (test.title, test.step, test.shows.value) == ("As it was", "impact", "price")
    assert (test.limit.amount, old.kind("nca").local) == ("nca.impact_amount", True)


def test_a_test_that_declares_nothing_is_confidential():
    old = rulebooks.from_stored(as_version_0_2_stored(rulebooks.built_in(ISO_NE), base="not-installed"))
    assert {(test.shows.value, test.shows.threshold) for test in old.tests.values()} == {("rivals", "rivals")}
    assert [test.step for test in old.tests.values()][:4] == ["pivotal", "area", "conduct", "impact"]


def test_a_stored_rulebook_comes_back_as_it_was():
    rules = rulebooks.built_in(ONTARIO).changed({"impact.amount": 5})
    assert rulebooks.from_stored(rules.model_dump_json()) == rules == Rulebook.model_validate(rules.model_dump())


def test_a_reason_is_stored_as_a_code_and_its_figures():
    seen = figure_b().run()
    test = seen.one("tests", test="impact")
    assert (test["code"], json.loads(test["figures"])) == (
        "beyond",
        {"value": 150, "competitive": 60, "threshold": 110},
    )
    assert test["reason"] == (
        "The price exceeds its threshold. As offered the price is $150.00; in the counterfactual, $60.00. "
        "The threshold is $110.00."
    )
    assert "{competitive@price:$}" in seen.one("reasons", test="impact", code="beyond")["detail"]


def test_a_caveat_is_stored_as_a_code_and_its_figures():
    """The published price of $100 is below the threshold of $110."""
    finding = figure_b().prices(100).run().one("findings")
    assert json.loads(finding["caveat_figures"]) == [{"code": "price_unconfirmed", "published": 100, "threshold": 110}]


def test_a_code_cannot_have_two_wordings():
    report = ResultRecorder({})
    report.define("a", "within", "It is within", "")
    with pytest.raises(ValueError, match="two wordings"):
        report.define("a", "within", "It is below", "")


def test_each_finding_finds_its_own_counterfactual():
    """Alder and Birch each raise an offer in one hour. Ontario replaces each alone."""
    market = figure_a().offer("G1", 0, (150, 100)).offer("G2", 0, (190, 100))
    market.rows["demand"][0]["mw"] = 1050
    seen = market.run()
    assert len(set(seen.column("findings", "counterfactuals"))) == 2
    for participant, unit, level in ("Alder", "G1", 30), ("Birch", "G2", 60):
        key = seen.one("findings", participant=participant)["counterfactuals"]
        assert seen.figures("counterfactuals", "competitive_price basis", counterfactual=key) == [level, "alone"]
        assert seen.figures("competitive_offers", "resource price", counterfactual=key) == [unit, level]
        assert seen.one("gains", counterfactual=key, resource=unit)["competitive_mw"] == 50


def test_a_shadow_run_is_one_counterfactual_for_all_its_findings():
    market = figure_a().offer("G1", 0, (900, 100)).offer("G2", 0, (950, 100)).offer("G3", 0, (990, 100))
    seen = market.run(ISO_NE)
    (key,) = set(seen.column("findings", "counterfactuals"))
    assert set(seen.column("counterfactuals", "basis")) == {"jointly"}
    assert seen.column("competitive_offers", "resource", counterfactual=key) == ["G1", "G2"]
    own = rows_behind(
        seen.one("findings", participant="Birch"), seen.rows("competitive_offers"), rulebooks.built_in(ISO_NE)
    )
    assert own["resource"].tolist() == ["G2"]
