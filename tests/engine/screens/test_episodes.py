"""What is said of a whole period: episodes, persistence and structure."""

import numpy as np
from pytest import approx

from tests.engine.builder import Sketch, figure_a, figure_b


def test_adjacent_findings_make_episodes_the_costliest_first():
    market = figure_a(26)
    for hour in 2, 23, 24, 25:
        market.offer("G1", hour, (150, 100))
    seen = market.offer("G2", 3, (190, 100)).prices(55, start=25).run()
    columns = ["participant", "hours", "cost_to_load", "efficiency_loss", "profit_gain", "reliable"]
    assert seen.rows("episodes")[columns].to_numpy().tolist() == [
        ["Alder", 2, 2 * 1100 * 90, 6000, 84_000, True],
        ["Birch", 1, 1100 * 130, 0, 65_000, True],
        ["Alder", 1, 1100 * 90, 3000, 42_000, True],
        ["Alder", 1, 0, 3000, 42_000, False],
    ]
    assert seen.column("findings", "episode") == [3, 2, 1, 1, 4]
    assert [seen.summary[key] for key in ("findings", "episodes", "cost_to_load")] == [5, 3, 1100 * 400]
    figures = seen.figures("persistence", "hours days spells longest_hours", participant="Alder", test="profit")
    assert figures == [4, 2, 2, 3]


def test_those_who_keep_moving_the_price_at_no_gain_are_named():
    market = figure_b(49).add("contracts", resource="BASE1", kind="regulated", price=45)
    seen = market.run()
    assert seen.figures("persistence", "hours days", test="impact_without_profit") == [49, 3]
    assert "Alder triggered the conduct and impact tests on 3 days" in seen.notes
    assert "Alder triggered" not in market.run(last=1).notes


def test_structure():
    """Alder and Birch offer 600 MW each and Cedar 100, against 1,100 MW of demand and then 600 with 50 of reserve."""
    seen = figure_b().demand(600, start=1, reserve_mw=50).clear()
    names = "margin_mw supply_cushion rsi pivotal_suppliers hhi cost_price markup output_gap_mw"
    hhi = 10_000 * (36 + 36 + 1) / 169
    assert seen.figures("structure", names, hour=0) == approx([200, 100 * 200 / 1100, 700 / 1100, 2, hhi, 60, 60, 0])
    assert seen.figures("structure", names, hour=1) == approx([650, 100, 700 / 650, 0, hhi, 12, 0, 0])
    names = "offered_mw share rsi pivotal markup"
    alder = seen.figures("structure_by_participant", names, hour=0, participant="Alder")
    assert alder == [600, approx(100 * 6 / 13), approx(700 / 1100), True, approx(100 * 140 / 150)]
    summary = seen.figures("structure_summary", "pivotal_hours lowest_rsi", participant="Cedar")
    assert summary == approx([0, 1200 / 1100])


def test_the_output_gap_costs_less_than_the_price_and_is_offered_above_it():
    seen = figure_a().offer("G1", 0, (30, 25), (900, 100)).offer("G3", 0, (950, 100)).clear()
    assert seen.column("lmp", "price") == [60]
    assert seen.column("structure_by_participant", "output_gap_mw", hour=0) == [75, 0, 0]


def test_with_no_costs_there_is_no_mark_up_and_no_gap():
    seen = Sketch().unit("A", "Alder", 100, 20).demand(50).clear()
    assert np.isnan(seen.figures("structure", "cost_price markup output_gap_mw", hour=0)).all()


def test_a_case_with_no_offers_has_concentration_from_availability():
    market = Sketch().unit("A", "Alder", 100).unit("B", "Birch", 300).prices(40, 40, 40)
    seen = market.available("B", 100).schedule("A", 10, start=1).run()
    assert seen.column("structure", "hhi") == approx([5000, 6250])
    assert seen.rows("structure")["pivotal_suppliers"].isna().all()


def test_a_note_names_the_stage_whose_prices_could_check_the_model():
    seen = figure_a().prices(60, stage="day_ahead").clear()
    assert "no published real-time prices" in seen.notes and "It has day-ahead ones" in seen.notes
    assert "no published prices" in figure_a().clear().notes


def test_the_empty_years_before_a_mistyped_row_are_passed_over():
    seen = figure_b(24).demand(1100, start=24 * 9862).run()
    assert (len(seen.rows("hours")), seen.summary["hours"], seen.summary["findings"]) == (48, 25, 24)
    assert "no row from 2025-01-07 to 2052-01-06" in seen.notes


def test_a_unit_that_sets_the_price_at_cost_for_part_of_an_hour_has_no_markup():
    market = Sketch().honest("Base", "Alder", 100, 20).honest("Peak", "Birch", 100, 100).demand(50)
    seen = market.available("Base", 100, 0, minutes=30).clear()
    assert seen.column("structure_by_participant", "markup", hour=0) == [0, 0]
