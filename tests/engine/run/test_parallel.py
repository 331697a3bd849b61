"""A run that is shared among cores, or takes from an earlier one, gives every bit that a plain run gives."""

import pickle
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from datetime import date
from functools import cache, partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from engine import rulebooks
from engine.errors import Refusal
from engine.market import inputs as inputs_module
from engine.market.curves import Curves
from engine.market.source import MemorySource
from engine.market.time_axis import DAY, day_of
from engine.processes import ProcessFailed
from engine.run import Cores, RunRequest, loop, parallel, run
from engine.synthetic.config import TIMEZONE, Shape
from engine.synthetic.market import generate
from tests.engine.builder import ONTARIO, figure_a, figure_b

pytestmark = pytest.mark.slow

SHAPE = Shape(days=44, interval_minutes=60)
LATE_JANUARY = date(2025, 1, 28)


def assert_identical(one, other):
    assert set(one.blocks) == set(other.blocks)
    for name in {*one.tables, *other.tables}:
        pd.testing.assert_frame_equal(one[name], other[name], check_exact=True, obj=name)


@cache
def made():
    return generate(SHAPE)


@cache
def synthetic():
    return made().tables()


@pytest.fixture
def handed_out(monkeypatch):
    """The other cores' work is done here, through the same pickles, and blocks are short. These are its first days."""
    firsts = []

    @contextmanager
    def here(work):
        firsts.append(work.args[1].windows[0][0])
        answers = []
        last = pickle.loads(pickle.dumps(work))(lambda early: answers.append(pickle.dumps(early)))
        answers.append(pickle.dumps(last))
        yield SimpleNamespace(answer=lambda _: pickle.loads(answers.pop(0)))

    monkeypatch.setattr(parallel, "run_in_stages", here)
    monkeypatch.setattr(parallel, "START_UP_COST", 0)
    monkeypatch.setattr(inputs_module, "WINDOW_DAYS", 4)
    monkeypatch.setattr(loop, "WINDOW_DAYS", 3)
    return firsts


def on(count, source):
    return Cores(count, partial(nullcontext, source))


def with_outages(seed, days=9, **options):
    """G1 is out for long spells. Alder gains by it only in the hours of high demand."""
    random, market = np.random.default_rng(seed), figure_a(0, day_0=LATE_JANUARY, **options)
    market.demand(*random.choice([900, 1100], 24 * days, p=[0.93, 0.07]))
    edges = np.sort(random.choice(24 * days, 4, replace=False))
    for start, stop in edges.reshape(-1, 2):
        market.available("G1", *[0] * (stop - start), start=start, outage="forced")
    return market


@pytest.mark.parametrize("rulebook", [None, ONTARIO, "ieso-ex-ante", "pjm-tps"])
def test_three_cores_give_what_one_does(handed_out, rulebook):
    [pocket] = [day_of(each.start, TIMEZONE) for each in made().truth if each.kind == "load_pocket"]
    days = (SHAPE.first_screened, None) if rulebook == ONTARIO else (pocket - DAY * 6, pocket)
    source, request = (
        MemorySource(synthetic()),
        RunRequest(rulebook and rulebooks.built_in(rulebook), *days, commit=False),
    )
    alone = run(source, request)
    assert_identical(run(source, request, cores=on(3, source)), alone)
    assert len(handed_out) == 2
    assert len(alone["tests"]) or not rulebook


@pytest.mark.parametrize(("seed", "reach"), [(1, 30), (2, 30), (3, 1), (4, 1), (5, 2)])
def test_an_outage_that_two_cores_meet_is_measured_as_one_would(handed_out, seed, reach):
    market = with_outages(seed)
    source, request = market.source(), market.request(parameters={"physical.outage_days": reach})
    alone = run(source, request)
    assert_identical(run(source, request, cores=on(3, source)), alone)
    assert len(alone["outages"])


@pytest.mark.parametrize(("longest_lock", "days_stored"), [(60, range(12, 20)), (0, [0])])
def test_all_but_the_last_days_are_stored_early_unless_that_locks_the_case_for_long(
    handed_out, monkeypatch, longest_lock, days_stored
):
    monkeypatch.setattr(parallel, "_LONGEST_LOCK_SECONDS", longest_lock)
    market, given = with_outages(1, days=20), []
    cores = replace(on(2, market.source()), store=SimpleNamespace(write=lambda *piece: given.append(piece)))
    result = run(market.source(), market.request(), cores=cores)
    assert sum(len(rows) for table, rows in given if table == "structure") / 24 in days_stored
    for table in dict(given):
        early = pd.concat([rows for name, rows in given if name == table], ignore_index=True)
        pd.testing.assert_frame_equal(early, result[table].head(len(early)), check_exact=True)


def test_a_rulebook_that_carries_mitigation_from_day_to_day_keeps_to_one_core(handed_out):
    market = figure_b(24 * 5)
    run(market.source(), market.request("iso-ne"), cores=on(2, market.source()))
    assert handed_out == []


def test_the_days_of_a_core_that_fails_are_done_by_the_first(handed_out, monkeypatch):
    def answer(_):
        raise ProcessFailed

    monkeypatch.setattr(parallel, "run_in_stages", lambda _: nullcontext(SimpleNamespace(answer=answer)))
    market = with_outages(1)
    source = market.source()
    assert_identical(run(source, market.request(), cores=on(2, source)), run(source, market.request()))


def test_a_small_run_asks_for_no_other_core(handed_out):
    market = with_outages(1)
    run(market.source(), market.request(), cores=on(None, market.source()))
    assert handed_out == []
    with pytest.raises(Refusal, match="cannot use 0 cores"):
        Cores(0)


def test_a_rivals_long_curve_moves_no_bit_of_anothers_figures():
    """Curves are padded to the longest among them, and numpy adds eight numbers or more in another order."""

    def figures(rivals_steps):
        market, random = figure_a(24), np.random.default_rng(1)
        for hour in range(24):
            market.offer("G1", hour, *zip(range(140, 146), np.sort(random.uniform(0, 100, 6)), strict=True))
            market.offer("G3", hour, *((200 + step, 1 + step) for step in range(rivals_steps)))
        return market.clear().column("structure_by_participant", "output_gap_mw", participant="Alder")

    assert figures(1) == figures(20)
    assert min(figures(1)) > 0


def test_a_five_minute_row_moves_no_figure_of_another_hour():
    market = figure_a(2).available("G3", 36.2, 76.3).available("G1", 50, start=1.5, minutes=5)
    assert market.clear().column("structure_by_participant", "offered_mw", participant="Cedar")[:2] == pytest.approx(
        [36.2, 76.3]
    )


def test_padding_moves_no_bit_of_an_area():
    price, mw = np.sort(np.random.default_rng(1).uniform(0, 100, (2, 50, 6)))
    padded = Curves(np.pad(price, ((0, 0), (0, 9)), constant_values=np.nan), np.pad(mw, ((0, 0), (0, 9)), "edge"))
    ends = np.zeros(50), mw[:, -1]
    assert padded.area(*ends).tolist() == Curves(price, mw).area(*ends).tolist()


def test_outcomes_are_counted_by_month_of_the_markets_own_clock():
    market = figure_b(24 * 6, day_0=LATE_JANUARY, timezone="America/Toronto")
    seen = market.run()
    rows = seen.rows("counts_by_month", test="conduct.economic", outcome="triggered")
    assert rows[["month", "participant", "count"]].to_numpy().tolist() == [
        ["2025-01", "Alder", 96],
        ["2025-02", "Alder", 48],
    ]
    assert seen.column("counts", "count", test="conduct.economic", outcome="triggered") == [144]
    assert run(market.source(), replace(market.request(), rulebook=None))["counts_by_month"].empty
