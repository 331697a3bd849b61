"""The detection study's clearing, truth, scores and intervals, against cases worked by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.detection import intervals, report, truth
from benchmarks.detection.clearing import Book, Market
from benchmarks.detection.honest import CIRCUMSTANCES
from benchmarks.detection.planting import FEIGNED, HABIT, Exercise
from benchmarks.detection.scoring import Key
from benchmarks.detection.study import Scores

NAMES, OWNERS = ["A1", "A10", "B", "C"], ["Ash", "Ash", "Birch", "Cedar"]
A1, A10, B, C = range(4)


def market():
    """Two days of 250 MW. Four units of 100 MW ask $10, $20, $30 and $80, so the price is $30. C is in the pocket."""
    nothing = np.zeros((48, 4))
    price = nothing[..., None] + np.array([10, 20, 30, 80])[:, None]
    book = Book(price, np.full(price.shape, 100.0), nothing + 100, nothing + 1, *(nothing.copy() for _ in range(3)))
    units = pd.DataFrame({"resource": NAMES, "participant": OWNERS, "in_pocket": [False, False, False, True]})
    return Market(0, 1, 0, units, np.full(48, 250.0), np.full(48, 50.0), np.full(48, 60.0), nothing, 2000, book)


def test_a_full_feed_a_short_delivery_a_shortage_a_call_and_a_start_are_billed():
    made = market()
    made.feed_limit[1] = 30  # C makes 20 MW, and the pocket's 50 MW pay its $80.
    made.book.delivers[2, A1] = 0.4  # C makes 10 MW, and everyone pays $80.
    made.book.available[3, :2] = 0
    made.called[4, C] = 40  # It is paid $50 above the price.
    made.book.start_up[:, C], made.book.no_load[:, C] = 1000, 10
    energy, make_whole = made.bill()
    assert energy[:5].tolist() == [7500, 200 * 30 + 50 * 80, 250 * 80, 250 * 2000, 7500 + 40 * 50]
    assert made.cleared.output[1:3].tolist() == [[100, 100, 30, 20], [40, 100, 100, 10]]
    assert make_whole.tolist() == [0, 0]  # The shortage paid for C's start many times over.
    made.book.available[3] = 100
    assert replace(made).bill()[1].tolist() == [1000 + 2 * 10, 0]


def scored(*exercises, circumstance=None):
    """Each exercise is a kind, and by unit the price that it asks in hours 2 and 3."""
    honest, planted, done = market(), market(), []
    for kind, prices in exercises:
        planted.book.price[2:4, list(prices), 0] = list(prices.values())
        done.append(Exercise(kind, "", tuple(prices), slice(2, 4), all_day=kind == "fee"))
    harms = [truth.harm(honest, planted, each) for each in done]
    circumstance = np.full((48, 4), CIRCUMSTANCES.index("none")) if circumstance is None else circumstance
    return Key(0, NAMES, OWNERS, np.ones((48, 4), dtype=bool), circumstance, harms)


def findings(*rows):
    found = pd.DataFrame(list(rows), columns=["time", "hours", "resources"])
    return found.assign(time=3600.0 * found["time"])


def test_an_exercise_costs_what_it_adds_to_the_others():
    """With both, the price is $70. Without A1's it is $50, and without B's still $70."""
    harms = scored(("up", {A1: 70}), ("up", {B: 50})).harms
    assert [each.overcharge.sum() for each in harms] == [2 * 250 * 20, 0]
    assert np.flatnonzero(harms[0].overcharge).tolist() == np.flatnonzero(harms[0].acted).tolist() == [2, 3]


def test_hours_in_which_the_bill_fell_are_set_against_the_rest_of_the_day():
    planted = market()
    planted.book.price[2:4, B, 0] = 50, 25
    harm = truth.harm(market(), planted, Exercise("up", "", (B,), slice(2, 4)))
    assert harm.overcharge[2:4].tolist() == [250 * (20 - 5), 0]


@pytest.mark.parametrize(
    ("kind", "prices", "found", "twin", "share"),
    [
        ("up", {A1: 70}, [(2, 2, "A1")], [], 1),
        ("up", {A1: 70}, [(3, 1, "A10; A1")], [], 0.5),
        ("up", {A1: 70}, [(1, 1, "A1"), (4, 1, "A1"), (2, 2, "A10")], [], 0),
        ("up", {A1: 70}, [(2, 2, "A1")], [(2, 1, "A1")], 0.5),
        ("up", {A1: 70}, [(0, 48, "A1")], [], 0),
        (HABIT, {A1: 70}, [(0, 48, "A1")], [], 1),
        ("fee", {A1: 70}, [(20, 1, "A1")], [], 1),
        ("fee", {A1: 70}, [(24, 1, "A1")], [], 0),
        ("one owner", {A1: 70, A10: 70}, [(2, 2, "A1")], [], 1),
        ("two owners", {A1: 70, B: 70}, [(2, 2, "A1")], [], 0.5),
    ],
)
def test_only_the_owners_and_hours_that_are_named_are_caught(kind, prices, found, twin, share):
    (row,) = scored((kind, prices)).catches(findings(*found), findings(*twin))
    assert (row["overcharge"], row["caught"], row["named"]) == (20_000, share * 20_000, share > 0)


def test_a_finding_is_false_unless_it_names_a_unit_in_an_hour_of_its_exercise():
    circumstance = np.full((48, 4), CIRCUMSTANCES.index("none"))
    circumstance[5, [A1, B]] = CIRCUMSTANCES.index("real outage")
    key = scored(("up", {A1: 70}), (HABIT, {B: 75}), circumstance=circumstance)
    found = findings((2, 1, "A1; A10"), (5, 1, "B"), (0, 48, "B"), (5, 1, "A1"), (2, 1, "C"), (0, 48, "A1"))
    false = key.false_findings(found, planted=True)
    assert false["circumstance"].to_dict() == {3: "real outage", 4: "none", 5: "real outage"}
    assert len(key.false_findings(found, planted=False)) == 6
    assert (key.honest_hours(planted=False), key.honest_hours(planted=True)) == (192, 192 - 2 - 3)


def test_no_hits_still_leave_room_for_doubt():
    assert intervals.proportion(np.zeros(5), np.full(5, 4.0)) == pytest.approx((0, 0, 1 - 0.025 ** (1 / 20)))


def test_hits_that_all_come_from_one_market_give_a_wide_interval():
    """Four draws miss that market in 32% of resamples. They take it three times or more in 5.1%, and four in 0.4%."""
    assert intervals.proportion(np.array([100.0, 0, 0, 0]), np.full(4, 100.0)) == (0.25, 0, 0.75)


def test_by_exercise_one_hour_counts_for_all_of_the_named_owners_share():
    [row] = scored(("up", {A1: 70, B: 50})).catches(findings((2, 1, NAMES[A1])), findings())
    assert (row["caught"] / row["overcharge"], row["caught_whole"] / row["overcharge"]) == (0.25, 0.5)


def test_the_reports_figures():
    def rows(columns, *values):
        return pd.DataFrame(values, columns=["seed", *columns]).assign(rulebook="iso-ne", shape="steep", costs="exact")

    exercises = rows(
        ["kind", "overcharge", "caught", "named"],
        (1, "pricing-up", 4e6, 3e6, True),
        (2, HABIT, 2e6, 0, False),
        (2, FEIGNED, 2e6, 2e6, True),
    ).assign(size="", caught_whole=[4e6, 0, 2e6])
    runs = rows(
        ["planted", "false", "honest_hours"],
        *[(1, False, 3, 5000), (2, False, 0, 15_000), (1, True, 0, 4000), (2, True, 0, 14_000)],
    )
    false = rows(["planted", "circumstance"], *[(1, False, "real outage")] * 3)
    text = report.made_up(Scores(exercises, false, runs))
    # The first market alone gives 3 of 4 million, and the second none of 2, or with its feigned outage 2 of 4.
    cells = [line.split(" | ")[1] for line in text.splitlines() if line.startswith("| Costs: exact")]
    assert cells[:2] == ["67% (0–100) |", "75% (50–100) |"]
    assert cells[2:] == ["50% (0–75) |", "62% (50–75) |", "1.5 (0.00–6.0) |", "0.00 (0.00–2.0) |", "0 of 1 |"]
    assert "| Real outage | 3 |" in text
