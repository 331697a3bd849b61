"""The IESO's ex-ante tests, and classes of area as data."""

import pytest
from pytest import approx

from engine import rulebooks
from engine.errors import Refusal
from storage.services import rulebook_files
from tests.engine.builder import EXEMPT, NO, ONLY_ABOVE, YES, Sketch, around
from tests.engine.screens.ex_ante.test_iso_ne_local import behind_a_cable

IESO = "ieso-ex-ante"
NARROW = {"nca.conduct_amount": 25, "nca.impact_amount": 10, "areas": "bca; NCA"}


def alone(level, offers, area="BCA", mw=50):
    market = Sketch().unit("G", "Alder", 100, level=level, area=area).demand(*[mw] * len(offers))
    for hour, offer in enumerate(offers):
        market.offer("G", hour, (offer, 100))
    return market


@pytest.mark.parametrize(("level", "threshold"), [(25.06, 100.24), (45, 145)])
def test_conduct_needs_300_percent_or_100_dollars(level, threshold):
    assert alone(level, around(threshold)).explain(IESO).outcomes("conduct.bca") == ONLY_ABOVE


def test_only_laminations_above_25_dollars_are_tested():
    assert alone(1, around(25)).explain(IESO).outcomes("conduct.bca") == [EXEMPT, EXEMPT, YES]


@pytest.mark.parametrize(("reference", "threshold"), [(30.1, 60.2), (80, 130)])
def test_impact_needs_100_percent_or_50_dollars(reference, threshold):
    seen = alone(5, around(threshold), mw=150).honest("H", "Birch", 100, reference).run(IESO)
    assert seen.outcomes("impact.bca") == ONLY_ABOVE
    assert seen.figures("findings", "hour kind competitive_price") == [2, "bca", reference]
    assert seen.column("mitigated_offers", "hour") == [2]


def test_congestion_above_25_dollars_makes_a_broad_area():
    seen = behind_a_cable(around(45), 5).explain(IESO)
    assert seen.outcomes("area.bca", resource="P") == ONLY_ABOVE
    assert seen.outcomes("conduct.bca", resource="P") == [EXEMPT, EXEMPT, YES]


def test_a_run_says_when_it_knows_of_no_area():
    seen = alone(45, [800], area="Narrow").run(IESO)
    assert seen.rows("findings").empty
    assert "no class of this rulebook: Narrow" in seen.notes
    assert "constrained areas" in seen.column("gaps", "lacking")
    assert seen.column("counts", "outcome", test="conduct.bca") == ["untestable"]


def test_an_added_class_has_its_own_thresholds():
    seen = alone(45, around(70), area="NCA").explain(IESO, parameters=NARROW)
    assert seen.outcomes("conduct.nca") == ONLY_ABOVE
    assert seen.outcomes("conduct.bca") == [EXEMPT] * 3
    assert seen.figures("tests", "threshold", test="impact.nca") == [55]
    assert seen.column("findings", "kind") == ["nca"]


def test_congestion_does_not_take_a_resource_from_its_class():
    market = behind_a_cable([400], 30)
    market.rows["resources"][-1]["area"] = "nca"
    seen = market.explain(IESO, parameters=NARROW)
    assert (seen.outcomes("area.bca", 1, resource="P"), seen.column("findings", "kind")) == ([NO], ["nca"])


def test_one_run_serves_all_classes_and_its_cost_is_counted_once():
    market = (
        Sketch().unit("A", "Alder", 300, 400, level=30, area="BCA").unit("B", "Birch", 100, 400, level=40, area="NCA")
    )
    seen = market.demand(350).run(IESO, parameters=NARROW)
    assert seen.column("findings", "competitive_price") == [40, 40]
    assert seen.column("findings", "cost_to_load") == approx([350 * 360 * 0.75, 350 * 360 * 0.25])


def test_a_class_is_saved_loaded_and_removed(tmp_path):
    base = rulebooks.built_in(IESO)
    rules = base.changed({"bca.min_offer": 5}).changed(NARROW)
    loaded = rulebook_files.save(rules, tmp_path / "mine.toml")
    assert (loaded.parameters, loaded.tests) == (rules.parameters, rules.tests)
    assert (loaded.number("nca.min_offer"), loaded.tests["impact.nca"].title) == (5, "Impact: NCA")
    assert list(loaded.tests_behind("nca")) == ["area.nca", "conduct.nca", "impact.nca"]
    without = loaded.changed({"areas": "bca"})
    assert (without.parameters.keys(), without.tests) == (base.parameters.keys(), base.tests)


def test_a_class_is_set_in_those_of_several_rulebooks_that_have_classes():
    ieso, _ = rulebook_files.load_all([IESO, "iso-ne"], NARROW)
    assert ieso.number("nca.impact_amount") == 10


@pytest.mark.parametrize(
    ("values", "remedy"),
    [
        ({"areas": "bca; north west"}, "letters, digits"),
        ({"areas": "reference"}, "something else"),
        ({"nca.conduct_amount": 1}, "no parameter"),
        ({"areas": "nca", "nca.conduct_amount": -1}, "nca.conduct_amount cannot be -1"),
    ],
)
def test_a_bad_class_is_refused(values, remedy):
    with pytest.raises(Refusal, match=remedy):
        rulebooks.built_in(IESO).changed(values)


@pytest.mark.parametrize(
    ("unit", "cost_first", "level"),
    [
        ({"cost": 40}, True, [40, "cost"]),
        ({"cost": 40}, False, [90, "accepted_offer"]),
        ({"cost": 5, "fuel": "hydro"}, True, [90, "accepted_offer"]),
        ({"cost": 40, "level": 45}, True, [45, "given"]),
        ({}, True, [90, "accepted_offer"]),
    ],
)
def test_cost_comes_before_history_but_not_for_water(unit, cost_first, level):
    market = Sketch().unit("G", "Alder", 100, 90, area="BCA", **unit).schedule("G", *[100] * 10, start=-10).demand(50)
    seen = market.explain(IESO, parameters={"reference.cost_first": cost_first})
    assert seen.figures("references", "level method", hour=0, at_mw=5) == level
