"""Dispatch, schedule and settlement, worked by hand."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from engine.errors import Refusal
from engine.replay.laminations import laminations
from tests.engine.replay.trials import MONDAY, RESERVE, ZONE, body, column, replayed, series, strategy

PRICES_4A = {"energy": [55], "or10n": [15], "or30": [7]}
NAN = np.nan


def dispatch(*trial, **more):
    return column(replayed(*trial, **more), "dispatch_mw")


def first_interval(reports):
    return reports.replay.instructions.dispatch[0].tolist()


def stack(reports):
    return laminations(reports.replay, 0)[["product", "from_mw", "to_mw", "gain", "fate", "reason"]].to_numpy().tolist()


def test_example_4b_sorts_laminations_by_operating_profit():
    rows = stack(replayed(strategy(reserve=RESERVE, start_mw=300, reserve_ramp_rate=100), PRICES_4A))
    assert [row[3] for row in rows] == [25, 10, 9.5, 7, 6.5, 6, 5, 4, -3, -5, -20]
    assert [row[4] for row in rows] == ["taken"] * 4 + ["discarded"] * 7
    assert [row[5] for row in rows[4:]] == ["Better laminations fill the MW offered"] * 4 + ["It would lose money"] * 3


def test_example_4c_marks_what_ramps_make_mandatory_or_discard():
    rows = stack(replayed(strategy(body("(500,10,3)"), RESERVE, start_mw=200, reserve_ramp_rate=10), PRICES_4A))
    assert [row[:3] + row[4:5] for row in rows[:6]] == [
        ["energy", 0, 185, "mandatory"],
        ["energy", 185, 200, "taken"],
        ["energy", 200, 250, "taken"],
        ["or10n", 0, 100, "taken"],
        ["or30", 0, 100, "taken"],
        ["or30", 100, 150, "taken"],
    ]
    assert ["energy", 250, 300, 10, "discarded", "Beyond the energy ramp"] in rows
    assert ["or10n", 100, 300, 6.5, "discarded", "Beyond the reserve ramp"] in rows
    assert ["or30", 150, 200, 6, "discarded", "Better laminations fill the MW offered"] in rows


def test_a_ramp_changes_rate_at_a_breakpoint():
    ramps = body("(200,3,10),(500,5,4)")
    # 2 minutes to 200 MW, and then 3 at 5 MW a minute. Down: 2 minutes to 200 MW, and then 3 at 10.
    assert dispatch(strategy(ramps, start_mw=194), [99, 99]) == [215, 240]
    assert dispatch(strategy(ramps, start_mw=208), [0, 0]) == [170, 120]


@pytest.mark.parametrize(("multiplier", "schedule"), [(1, [110, 120]), (3, [130, 140]), (12, [220, 230])])
def test_the_schedule_ramps_from_the_dispatch_before(multiplier, schedule):
    reports = replayed(strategy(body("(500,2,2)"), start_mw=100, ramp_multiplier=multiplier), [99, 99])
    assert (column(reports, "dispatch_mw"), column(reports, "schedule_mw")) == ([110, 120], schedule)


def test_equal_gains_go_to_energy_and_then_the_faster_reserve():
    reserve = {
        name: f"1-24,{{({price},0),({price},40)}};" for name, price in (("or10s", 0.1), ("or10n", 0.2), ("or30", 0))
    }
    trial = strategy(body(pairs="{(30.1,0),(30.1,50),(99,100)}"), reserve, reserve_ramp_rate=99)
    # Each gains $0.20, though not in binary.
    prices = {"energy": [30.3], "or10s": [0.3], "or10n": [0.4], "or30": [0.2]}
    assert first_interval(replayed(trial, prices)) == [50, 40, 10, 0]


def test_ten_minute_products_share_one_ramp_and_all_three_another():
    reserve = dict.fromkeys(("or10s", "or10n"), "1-24,{(0,0),(0,15)};") | {"or30": "1-24,{(0,0),(0,99)};"}
    prices = {"energy": [0], "or10s": [8], "or10n": [9], "or30": [1]}
    assert first_interval(replayed(strategy(reserve=reserve, reserve_ramp_rate=2), prices)) == [0, 5, 15, 40]


def test_no_reserve_until_the_dispatch_before_reached_the_loading_point():
    trial = strategy(
        body("(500,10,10)"), RESERVE, start_mw=0, reserve_ramp_rate=1, reserve_loading_point={"or10n": 100}
    )
    reports = replayed(trial, {name: prices * 3 for name, prices in PRICES_4A.items()})
    assert column(reports, "dispatch_mw", "or10n") == column(reports, "schedule_mw", "or10n") == [0, 0, 10]
    assert column(reports, "dispatch_mw", "or30") == [30, 30, 20]
    assert ["or10n", 0, 100, 9.5, "discarded", "The unit is below its loading point"] in stack(reports)


def test_the_filter_is_off_in_intervals_1_and_7():
    slow = body("(500,1,1)")
    reports = replayed(strategy(slow, start_mw=100), [99] * 13)
    assert column(reports, "dispatch_mw") == [105] * 6 + [110] * 6 + [115]
    assert reports.table("replay_events")["event"].tolist() == (["up"] + ["filtered"] * 5) * 2 + ["up"]
    assert dispatch(strategy(slow, start_mw=100, dispatch_filter=False), [99] * 3) == [105, 110, 115]


@pytest.mark.parametrize(
    ("most", "rate", "passes"), [(200, 0.8, True), (200, 0.78, False), (900, 2, True), (900, 1.98, False)]
)
def test_the_filter_is_the_lesser_of_2_percent_and_10_mw(most, rate, passes):
    first, second = dispatch(strategy(body(f"({most},{rate},1)", f"{{(1,0),(1,{most})}}"), start_mw=100), [9, 9])
    assert second - first == pytest.approx(5 * rate * passes)


def test_the_filter_lets_a_unit_close_on_an_operating_limit():
    slow = body("(500,1,1)")
    assert dispatch(strategy(slow, start_mw=485), [99] * 3) == [490, 495, 500]
    assert dispatch(strategy(slow, start_mw=490), [99, 0]) == [495, 495]
    assert dispatch(strategy(slow, start_mw=115, low_limit_mw=100), [0] * 4) == [110, 105, 100, 100]
    assert dispatch(strategy(slow, start_mw=285, high_limit_mw=300), [99] * 4) == [290, 295, 300, 300]


def test_a_load_consumes_at_a_loss_to_sell_reserve_and_is_paid_when_constrained_off():
    bid = body(pairs="{(100,0),(100,40),(50,100)}")
    trial = strategy(bid, {"or10n": "1-24,{(2,0),(2,70)};"}, kind="load", reserve_ramp_rate=50)
    # Past 40 MW it loses $10, and reserve gains $13, then $9.
    assert first_interval(replayed(trial, {"energy": [60], "or10n": [15]})) == [70, 0, 70, 0]
    assert first_interval(replayed(trial, {"energy": [60], "or10n": [11]})) == [40, 0, 40, 0]
    reports = replayed(strategy(bid, kind="load"), [36], [60])
    assert (column(reports, "credit"), column(reports, "cmsc")) == ([-40 * 36 / 12], [60 * (50 - 36) / 12])


def test_each_product_has_its_own_cmsc_which_may_be_negative():
    trial = strategy(reserve=RESERVE, start_mw=300, reserve_ramp_rate=100)
    totals = replayed(trial, PRICES_4A, {"energy": [70], "or10n": [15], "or30": [0]}).table("replay_totals")
    # Scheduled 300, 100 and 100 MW; dispatched 450, 50 and 0.
    assert (totals["cmsc"] * 12).tolist() == pytest.approx([-150 * 5, 50 * 9.5, 100 * 7])
    assert (totals["credit"] * 12).tolist() == pytest.approx([450 * 55, 50 * 15, 0])
    assert (totals["operating_profit"] * 12).tolist() == pytest.approx([200 * 25 + 100 * 10, 950, 700])


def test_metered_output_is_paid_and_claws_cmsc_back():
    meter = {"schedules": series([360, 240, NAN, 520], name="metered_mw", resource="G", mw=0)}
    reports = replayed(strategy(resource="G"), [70] * 4, [48] * 4, **meter)
    # $13,500 an hour as scheduled and $10,500 as dispatched; $11,700, $9,000 and at most $13,250 as metered.
    assert column(reports, "cmsc") == pytest.approx([150, 250, 250, 250 / 12])
    assert column(reports, "credit") == pytest.approx([2100, 1400, 1750, 520 * 70 / 12])
    assert any("metered output of G in 3 of 4 intervals" in note for note in reports.notes)
    assert column(replayed(strategy(resource="G", use_metered=False), [70] * 4, [48] * 4, **meter), "cmsc") == [250] * 4


def test_nodal_settlement_pays_shadow_prices_within_floor_and_cap():
    reports = replayed(strategy(body("(500,100,40)"), settlement="nodal"), [70] * 3, [48, 9000, -9000])
    assert column(reports, "credit") == pytest.approx([300 * 48 / 12, 500 * 2000 / 12, 300 * -2000 / 12])
    assert column(reports, "cmsc") == [0, 0, 0]


def test_an_hourly_price_stands_for_twelve_intervals_and_says_so():
    reports = replayed(strategy(body("(500,4,4)"), start_mw=0), [40], minutes=60)
    assert column(reports, "dispatch_mw") == [*range(20, 201, 20), 200, 200]
    assert any("stands for its twelve intervals" in note for note in reports.notes)
    assert not any("twelve" in note for note in replayed(strategy(), [40]).notes)


def test_pre_dispatch_runs_by_the_hour_with_twelve_times_the_ramp():
    reports = replayed(strategy(body("(500,2,2)"), start_mw=0), [40, 40], minutes=60, stage="pre_dispatch")
    assert column(reports, "dispatch_mw") == [120] * 12 + [200] * 12
    assert (reports.summary["stage"], reports.summary["credit"]) == ("pre_dispatch", pytest.approx(320 * 40))


def test_offers_follow_the_local_weekday_and_hour_through_a_long_day():
    def flat(hours, mw):
        return f"{hours},{{(1,0),(1,{mw})}},{{({mw},99,99)}};"

    sets = [{"days": ["Sat"], "energy": flat("1-24", 7)}, {"days": ["Sun"], "energy": flat(2, 20) + flat("3-24", 30)}]
    start = datetime(2025, 11, 1, 23, tzinfo=ZoneInfo(ZONE)).timestamp()
    reports = replayed(strategy(offer_sets=sets), [9] * 27, start=start, minutes=60)
    assert reports.table("replay_hours")["dispatch_mw"].tolist() == [7, 0, 20, 20, *[30] * 22, 0]
    assert reports.table("replay_days")["intervals"].tolist() == [12, 300, 12]
    assert "No energy is offered in 24 of 324 intervals." in reports.notes


def test_capability_cuts_the_offer_even_faster_than_the_ramp():
    derate = series([250], MONDAY + 3600, 60, "available_mw", resource="G")
    trial = strategy(body("(500,10,10)"), resource="G", adjust_for_capability=True)
    reports = replayed(trial, [99] * 26, availability=derate)
    assert column(reports, "dispatch_mw") == [500] * 12 + [250] * 12 + [300, 350]
    assert any("In 1 of 26 intervals the MW offered fell faster" in note for note in reports.notes)
    assert dispatch(strategy(resource="G"), [99] * 26, availability=derate) == [500] * 26


def test_a_missing_price_is_a_gap_and_never_a_zero():
    trial = strategy(body("(500,10,10)"), {"or30": RESERVE["or30"]}, start_mw=0, reserve_ramp_rate=1)
    market = {"energy": [99, NAN, 99, 99, 99], "or30": [1, 1, 1, NAN, 1]}
    reports = replayed(trial, market, {"energy": [99, 99, NAN, 99, 99]})
    assert (column(reports, "time"), column(reports, "dispatch_mw")) == ([MONDAY, MONDAY + 1200], [50, 100])
    assert any("want of a price: 3." in note for note in reports.notes)
    assert any("NODE has no shadow prices for or30" in note for note in reports.notes)


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"location": "NOD"}, "no real_time energy price for the location 'NOD'.*NODE, system"),
        ({"resource": "H"}, "no resource 'H'"),
        ({"reserve": RESERVE, "reserve_ramp_rate": 1}, "offers or10n, but the case has no market price"),
    ],
)
def test_what_the_case_lacks_is_named(settings, said):
    with pytest.raises(Refusal, match=said):
        replayed(strategy(**settings), [40])


def test_a_long_replay_carries_its_dispatch_throughout():
    trial = strategy(body("(500,0.01,1)"), start_mw=0, dispatch_filter=False)
    assert dispatch(trial, [99] * 9000) == pytest.approx(0.05 * np.arange(1, 9001))


def lagging(*meter, minutes=5, **settings):
    """From 100 MW at 2 MW a minute."""
    trial = strategy(body("(500,2,2)"), start_mw=100, resource="G", dispatch_filter=False, **settings)
    rows = series(list(meter), minutes=minutes, name="metered_mw", resource="G", mw=0)
    return replayed(trial, [99] * 4, schedules=rows)


@pytest.mark.parametrize(
    ("allowance", "sent"), [(None, [110, 120, 130, 140]), (1, [110, 112, 112, 122]), (2, [110, 120, 121, 131])]
)
def test_a_unit_that_lags_is_ramped_from_its_meter_at_its_allowance(allowance, sent):
    reports = lagging(102, 101, NAN, 130, stutter_allowance=allowance)
    assert column(reports, "dispatch_mw") == sent
    assert any("held the dispatch back" in note for note in reports.notes) == bool(allowance)


def test_the_laminations_say_what_a_lag_held_back():
    rows = laminations(lagging(102, stutter_allowance=1).replay, 1)
    assert rows[rows["reason"].str.contains("lags")][["from_mw", "to_mw"]].to_numpy().tolist() == [[112, 120]]


def test_an_hourly_meter_shows_no_lag():
    reports = lagging(102, minutes=60, stutter_allowance=1)
    assert column(reports, "dispatch_mw") == [110, 120, 130, 140]
    assert any("has no effect" in note for note in reports.notes)


@pytest.mark.parametrize(
    ("settings", "remedy"), [({"stutter_allowance": 2}, "Name one"), ({"stutter_allowance": 0.5}, "1 or more")]
)
def test_a_stutter_allowance_that_cannot_apply_is_refused(settings, remedy):
    with pytest.raises(Refusal, match=remedy):
        strategy(**settings)
