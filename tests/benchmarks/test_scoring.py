"""The detection study's bills, scores and intervals, against cases worked by hand."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from benchmarks.detection import bills, intervals, report, scoring
from benchmarks.detection.honest import CIRCUMSTANCES

START = 1_750_000_000 // 3600 * 3600
GRID = scoring.Grid(START, 6, ["A1", "A10", "B"], ["Ash", "Ash", "Birch"])
A1, A10, B = range(3)


def outcome(findings=(), tests=()):
    """Findings are (hour, hours, resources, reliable), and tests (hour, participant, resource, test, outcome)."""
    found = pd.DataFrame(list(findings), columns=["time", "hours", "resources", "reliable"]).astype({"reliable": bool})
    tried = pd.DataFrame(list(tests), columns=["time", "participant", "resource", "test", "outcome"])
    found, tried = (rows.assign(time=START + 3600.0 * rows["time"]) for rows in (found, tried))
    return scoring.Outcome(GRID, found.assign(kind="gte"), tried)


@pytest.mark.parametrize(
    ("finding", "step"),
    [
        ((2, 1, "A1", True), "finding"),
        ((3, 1, "A10; A1", True), "finding"),
        ((0, 6, "A1", True), "finding"),
        ((2, 1, "A1", False), "unreliable finding"),
        ((1, 1, "A1", True), "nothing"),
        ((4, 1, "A1", True), "nothing"),
        ((2, 1, "A10", True), "nothing"),
    ],
)
def test_a_finding_catches_only_the_unit_and_hours_that_it_names(finding, step):
    assert outcome([finding]).furthest_step(A1, slice(2, 4)) == step


@pytest.mark.parametrize(
    ("tests", "step"),
    [
        ([(2, "Ash", "A1", "conduct.gte", "triggered")], "conduct"),
        ([(2, "Ash", "A1", "conduct.gte", "not_triggered")], "nothing"),
        ([(4, "Ash", "A1", "conduct.gte", "triggered")], "nothing"),
        ([(2, "Ash", "A10", "conduct.gte", "triggered"), (2, "Ash", "", "impact", "triggered")], "nothing"),
        ([(3, "Ash", "A1", "conduct.gte", "triggered"), (3, "Ash", "", "impact", "triggered")], "impact"),
        ([(3, "Ash", "A1", "conduct.gte", "triggered"), (3, "Birch", "", "impact", "triggered")], "conduct"),
    ],
)
def test_short_of_a_finding_the_furthest_test_is_named(tests, step):
    assert outcome(tests=tests).furthest_step(A1, slice(2, 4)) == step


def test_a_finding_is_false_only_if_all_that_it_names_is_honest():
    honest = np.ones((6, 3), dtype=bool)
    honest[2:4, A1] = False
    circumstance = np.full((6, 3), CIRCUMSTANCES.index("none"))
    circumstance[5] = CIRCUMSTANCES.index("scarcity")
    circumstance[5, A10] = CIRCUMSTANCES.index("real outage")
    findings = [(2, 1, "A1; A10", True), (0, 6, "A1", True), (2, 1, "B", False), (5, 1, "A1; A10", True)]
    false = outcome([*findings, (0, 6, "B", True)]).false_findings(circumstance, honest)
    assert [(it["hour"], it["resources"], it["reliable"], it["circumstance"]) for it in false] == [
        (2, "B", False, "none"),
        (5, "A1; A10", True, "real outage"),
        (0, "B", True, "scarcity"),
    ]
    exposed = {it["circumstance"]: it["unit_hours"] for it in scoring.exposure(circumstance, honest)}
    assert {name: hours for name, hours in exposed.items() if hours} == {"real outage": 1, "scarcity": 2, "none": 13}


def test_a_days_bill(monkeypatch):
    """Two hours of 1,000 MW at $50 and $60. In the second, the pocket's 120 MW pay $160: $122,000 for energy.

    The importer asked $55 for 100 MW, and is made whole in the first hour: $500.
    The peaker starts in the second, for 50 MW at $58 and 30 at $60, which leaves it $100 over its offer. It asks
    three times a start of $1,000, and $200 of no-load: $3,100.
    The third unit is called to 40 MW in the first hour, at $90: $1,600.
    """
    monkeypatch.setattr(bills, "usual_fees", lambda _: (np.array([0, 1000.0, 0]), np.array([0, 200.0, 0])))
    price, mw = np.array([[55, 55], [58, 60], [90, 95]]), np.array([[100, 100], [50, 100], [60, 100]])
    market = SimpleNamespace(
        conditions=SimpleNamespace(
            shape=SimpleNamespace(clock=SimpleNamespace(day_edges=np.array([0, 2]))),
            fleet=SimpleNamespace(having=lambda *_: [0]),
            constrained_on=np.array([[0, 0, 40.0], [0, 0, 0]]),
        ),
        book=SimpleNamespace(
            price=np.stack([price] * 2), mw=np.stack([mw] * 2), start_up_factor={(1, 1): 3.0}, no_load_factor={}
        ),
        published=SimpleNamespace(
            schedule=np.array([[100, 0, 0], [100, 80.0, 0]]),
            price=np.array([[50.0], [60.0]]),
            demand=np.full((2, 1), 1000.0),
        ),
        pocket=SimpleNamespace(price=np.array([50.0, 160.0])),
    )
    assert bills.daily_bill(market) == pytest.approx([122_000 + 500 + 3100 + 1600])


def test_make_whole_nets_a_units_day_but_no_other_unit_or_day():
    mw, fee = np.array([[0, 1], [1, 1], [1, 1], [0, 1]]), np.full((4, 2), 100.0)
    shortfall = np.array([[0, -900], [-30, 0], [5, 50], [0, -60]])
    # The first unit: 100 + 10 - 30, and then 10 + 5. The second never starts: less than nothing, and then 20 - 10.
    assert bills.make_whole(mw, shortfall, fee, fee / 10, np.array([0, 2])).tolist() == [80, 25]


def test_no_hits_still_leave_room_for_doubt():
    assert intervals.proportion(np.zeros(5), np.full(5, 4.0)) == pytest.approx((0, 0, 1 - 0.025 ** (1 / 20)))


def test_hits_that_all_come_from_one_seed_give_a_wide_interval():
    """Four draws miss that seed in 32% of resamples. They take it three times or more in 5.1%, and four in 0.4%."""
    assert intervals.proportion(np.array([100.0, 0, 0, 0]), np.full(4, 100.0)) == (0.25, 0, 0.75)


def test_the_reports_figures():
    def rows(columns, *values):
        return pd.DataFrame(values, columns=["seed", "market", *columns]).assign(rulebook="iso-ne")

    tables = {
        "trials": rows([], (1, "planted"), (2, "planted")),
        "exercises": rows(
            ["kind", "overcharge", "step"],
            (1, "planted", "pricing-up", 3e6, "finding"),
            (1, "planted", "pricing-up", 1e6, "unreliable finding"),
            (2, "planted", "pricing-up", -5e6, "finding"),
            (2, "planted", "water shifting", 2e6, "impact"),
            (2, "honest", "pricing-up", 0.0, "finding"),
        ),
        "false": rows(["reliable"], *[(1, "honest", True)] * 3, (2, "honest", False), (2, "planted", True)),
        "exposure": rows(["unit_hours"], (1, "honest", 500), (2, "honest", 1500), (2, "planted", 1400)),
    }
    scores = report.Scores(tables, "iso-ne")
    # Clopper and Pearson's interval for 2 of 4 is 6.8% to 93.2%.
    assert scores.caught() == "2/4, 50% (7–93)"
    # The first seed alone gives 3 of 4 million, and the second none of 2.
    assert scores.overcharge_caught() == "50% (0–75) of $6.0M"
    assert scores.overcharge_caught(kind="water shifting") == "none of $2.0M"
    assert scores.false_rate() == "1.5 (0–6), 3"
    assert scores.caught(kind="no-load fee") == "–"
