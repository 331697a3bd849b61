"""Strategies from real offers, and inferred from output."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from engine.errors import Refusal
from engine.replay import drafts
from engine.replay.history import Period
from engine.synthetic.config import wander
from tests.engine.replay.trials import MONDAY, body, inputs, replayed, series, strategy

DAY = 86_400
FORTNIGHT = 14 * 288


def prices(seed):
    random = np.random.default_rng(seed)
    return (52 + 18 * wander(random, 15, FORTNIGHT)).round(2), (52 + 18 * wander(random, 15, FORTNIGHT)).round(2)


def infer(known, seed=1, noise=0.0, kind="generator", **tables):
    market, shadow = prices(seed)
    mw = replayed(known, market, shadow, **tables).replay.instructions.dispatch[:, 0]
    mw = mw + noise * np.random.default_rng(0).standard_normal(len(mw))
    tables["schedules"] = series(mw, name="metered_mw", resource="G", mw=0)
    tables["resources"] = {"resource": ["G"], "participant": "Alder", "capacity_mw": 500, "bus": "NODE", "kind": kind}
    case = inputs(market, shadow, **tables)
    draft = drafts.inferred(case, "G", Period())
    return draft, replayed(draft.strategy, market, shadow, **tables).summary


def lines(made, number=0, product="energy"):
    return [(bid.hours, list(bid.laminations)) for bid in made.bids(number, product)]


@pytest.mark.parametrize("seed", range(3))
def test_inference_recovers_an_offer_and_its_ramps_from_its_own_replay(seed):
    draft, summary = infer(strategy(body("(500,12,20)")), seed)
    assert lines(draft.strategy) == [("1-24", [(30, 200), (45, 300), (50, 450), (75, 500)])]
    assert draft.strategy.bids(0, "energy")[0].ramps == ((500, 12, 20),)
    assert (draft.strategy.location, summary["fit_mean_error_mw"]) == ("NODE", pytest.approx(0, abs=1e-6))
    assert "explains 100% of the variance" in draft.notes[0]


def test_inference_finds_the_hours_and_days_that_have_their_own_offer():
    def line(hours, pairs):
        return f"{hours},{{(35,0),{pairs}}},{{(500,40,40)}};"

    weekday = line("1-7", "(35,200)") + line("8-19", "(35,200),(55,450)") + line("20-24", "(35,200)")
    sets = [
        {"days": ["Mon", "Tue", "Wed", "Thu", "Fri"], "energy": weekday},
        {"days": ["Sat", "Sun"], "energy": line("1-24", "(60,100)")},
    ]
    made = infer(strategy(offer_sets=sets))[0].strategy
    assert lines(made) == [("1-7", [(35, 200)]), ("8-19", [(35, 200), (55, 450)]), ("20-24", [(35, 200)])]
    assert (made.offer_sets[1].days, lines(made, 1)) == (("Sat", "Sun"), [("1-24", [(60, 100)])])


def test_inference_sees_through_meter_noise_and_a_derate():
    derate = series([250] * 48, MONDAY + DAY, 60, "available_mw", resource="G")
    known = strategy(body("(500,30,30)"), resource="G", adjust_for_capability=True)
    ((hours, found),) = lines(infer(known, noise=2, availability=derate)[0].strategy)
    assert (hours, np.array(found)) == (
        "1-24",
        pytest.approx(np.array([(30, 200), (45, 300), (50, 450), (75, 500)]), abs=1),
    )


def test_inference_recovers_a_loads_bid():
    known = strategy(body(pairs="{(70,0),(70,40),(45.5,100)}"), kind="load")
    assert lines(infer(known, kind="load")[0].strategy) == [("1-24", [(70, 40), (45.5, 100)])]


def test_an_hourly_market_schedule_is_explained_by_the_market_price():
    market, shadow = (each[::12] for each in prices(4))
    schedules = series(np.where(market >= 50, 80.0, 0), minutes=60, name="mw", resource="G")
    resources = {"resource": ["G"], "participant": "Alder", "capacity_mw": 500, "bus": "NODE"}
    draft = drafts.inferred(inputs(market, shadow, minutes=60, schedules=schedules, resources=resources), "G", Period())
    assert (draft.strategy.location, lines(draft.strategy)) == ("system", [("1-24", [(50, 80)])])
    assert "hides ramp rates" in draft.notes[-1]


@pytest.mark.parametrize("mw", [[], [50.0] * 5, [0.0] * 100])
def test_too_little_output_is_refused(mw):
    case = inputs(np.arange(100.0), minutes=60, schedules=series(mw, minutes=60, name="mw", resource="G"))
    with pytest.raises(Refusal, match="cannot be inferred"):
        drafts.inferred(case, "G", Period())


def test_real_offers_become_offer_sets():
    tuesday_at_nine = MONDAY + DAY + 9 * 3600
    offers = pd.DataFrame(
        [
            (np.nan, "energy", 20, 100),
            (np.nan, "energy", 35.5, 180),
            (np.nan, "or30", 2, 40),
            (tuesday_at_nine, "energy", 150, 180),
            (tuesday_at_nine + 3600, "energy", 0, 0),
        ],
        columns=["time", "product", "price", "mw"],
    ).assign(resource="G")
    resources = {"resource": ["G"], "participant": "Alder", "capacity_mw": 500, "ramp_up_mw_per_minute": 4}
    case = inputs([40] * 168, minutes=60, offers=offers, resources=resources)
    made = drafts.from_offers(case, "G", Period(last=date(2025, 1, 12))).strategy
    usual = [(20, 100), (35.5, 180)]
    assert [each.days for each in made.offer_sets] == [("Mon", "Wed", "Thu", "Fri", "Sat", "Sun"), ("Tue",)]
    assert lines(made) == [("1-24", usual)]
    assert lines(made, 1) == [("1-9", usual), ("10", [(150, 180)]), ("12-24", usual)]
    assert lines(made, 1, "or30") == [("1-24", [(2, 40)])]
    assert (made.bids(0, "energy")[0].ramps, made.reserve_ramp_rate) == (((180, 4, 500 / 5),), 4)
    one_day = drafts.from_offers(case, "G", Period(date(2025, 1, 7), date(2025, 1, 7)))
    assert (len(one_day.strategy.offer_sets), lines(one_day.strategy)) == (1, lines(made, 1))
    with pytest.raises(Refusal, match="G offered no energy"):
        drafts.from_offers(inputs([40]), "G", Period())
