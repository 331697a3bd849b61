"""Reports by period, events and comparisons, worked by hand."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from tests.engine.replay.trials import ZONE, body, replayed, series, strategy

LAST_OF_JANUARY = datetime(2025, 1, 31, tzinfo=ZoneInfo(ZONE)).timestamp()


@pytest.fixture(scope="module")
def two_days():
    """At $70: constrained off to 300 MW for a day, and then at 450 MW. The other offer costs $20 for 100 MW."""
    other = strategy(body(pairs="{(20,0),(20,100)}"), name="small")
    return replayed(strategy(), [70] * 48, [48] * 24 + [70] * 24, other, start=LAST_OF_JANUARY, minutes=60)


def test_periods_average_mw_and_sum_money(two_days):
    shown = ["dispatch_mw", "shadow_price", "credit", "cmsc", "against_credit"]
    expected = [[300, 48, 24 * 21_000, 24 * 3000, 24 * 7000], [450, 70, 24 * 31_500, 0, 24 * 7000]]
    for name, key, labels in (
        ("replay_days", "date", ["2025-01-31", "2025-02-01"]),
        ("replay_months", "month", ["2025-01", "2025-02"]),
    ):
        rows = two_days.table(name)
        assert (rows[key].tolist(), rows[shown].round(6).to_numpy().tolist()) == (labels, expected)
    hours = two_days.table("replay_hours")
    assert hours["cmsc"].tolist() == pytest.approx([3000] * 24 + [0] * 24)
    assert hours["or30_credit"].isna().all()


def test_the_profile_is_the_average_hour(two_days):
    profile = two_days.table("replay_profile")
    assert profile["hour_ending"].tolist() == list(range(1, 25))
    assert profile[["dispatch_mw", "cmsc"]].round(6).drop_duplicates().to_numpy().tolist() == [[375, 1500]]


def test_two_strategies_side_by_side(two_days):
    figures = two_days.table("replay_comparison").set_index("figure")
    assert figures.loc["operating_profit"].tolist() == pytest.approx([48 * 13_500, 48 * 5000, 48 * 8500])
    assert figures.loc["constrained_off_mwh"].tolist() == [24 * 150, 0, 24 * 150]
    assert two_days.summary["cmsc_share_percent"] == pytest.approx(100 * 72_000 / 648_000)


def test_events_are_the_changes_of_dispatch():
    events = replayed(strategy(body("(500,30,99)"), start_mw=0), [0, 47, 47, 47, 31, 0]).table("replay_events")
    assert events[["event", "from_mw", "to_mw", "ramp_limited"]].to_numpy().tolist() == [
        ["start", 0, 150, True],
        ["up", 150, 300, False],
        ["down", 300, 200, False],
        ["stop", 200, 0, False],
    ]


def test_the_fit_to_actual_output():
    actual = series([200, 330, 430], minutes=60, name="mw", resource="G")
    summary = replayed(strategy(resource="G"), [40, 47, 70, 70], minutes=60, schedules=actual).summary
    assert [summary[f"fit_{name}"] for name in ("hours", "mean_error_mw", "bias_mw", "near_percent")] == pytest.approx(
        [3, 50 / 3, -10 / 3, 100 / 3]
    )
    assert summary["fit_explained_percent"] == pytest.approx(100 * (1 - 1300 / (120**2 + 10**2 + 110**2)))
