"""What the detection study plants, that it plants blind, and that it resumes."""

import subprocess
import sys

import numpy as np
import pytest

from benchmarks.detection import honest, measure, planting, trials
from benchmarks.detection.bills import daily_bill
from benchmarks.detection.planting import KINDS, Exercise
from tests.paths import ROOT

BLIND = """
import sys
opened = []
sys.addaudithook(lambda event, arguments: event == "open" and opened.append(str(arguments[0])))
from benchmarks.detection import bills, honest, planting
twin = honest.make(1, 20)
bills.daily_bill(planting.planted(twin, planting.draw(twin)))
bills.daily_bill(planting.planted(twin, planting.draw_uses(twin), walked_up=True))
print(*sys.modules, *opened, sep="\\n")
"""


@pytest.fixture(scope="module")
def twin():
    return honest.make(2, 120)


@pytest.fixture(scope="module")
def drawn(twin):
    return planting.draw(twin)


@pytest.mark.slow
def test_planting_and_billing_load_no_rulebook_screen_or_parameter():
    done = subprocess.run([sys.executable, "-c", BLIND], cwd=ROOT, capture_output=True, text=True, check=True)
    used = done.stdout.splitlines()
    assert "engine.synthetic.offers" in used
    assert not [name for name in used if name.endswith(".toml")]
    rules = "engine.rulebooks", "engine.parameters", "engine.references", "engine.screens."
    assert not [name for name in used if name.startswith(rules)]


def test_every_kind_is_drawn_and_every_circumstance_arises(twin, drawn):
    assert [it.day for it in drawn] == list(range(90, 210))
    assert {it.kind for it in drawn} == set(KINDS)
    assert set(np.unique(twin.circumstance)) == set(range(len(honest.CIRCUMSTANCES)))


@pytest.mark.parametrize(
    ("grade", "factor", "mark_up", "share", "part"),
    [(0, 1.1, "+10 to 32%", 1 / 8, "⅛ or ¼"), (0.5, 2, "+100 to 316%", 5 / 8, "⅝ or ¾")],
)
def test_a_grade_gives_the_size_that_its_label_says(grade, factor, mark_up, share, part):
    raised, unoffered = (Exercise(kind, grade, 0, 0, slice(0, 1)) for kind in ("import pricing", "unoffered capacity"))
    assert (raised.factor, raised.size, unoffered.share, unoffered.size) == (factor, mark_up, share, part)


def test_an_exercise_changes_its_own_days_bill_and_no_other(twin, drawn):
    before = daily_bill(twin.market)
    alone = drawn[::2]
    overcharge = daily_bill(planting.planted(twin, alone)) - before
    assert set(np.flatnonzero(overcharge.round(2))) <= {it.day for it in alone}
    assert np.array_equal(daily_bill(twin.market), before)


def test_every_kind_can_cost_load_something(twin, drawn):
    overcharge = daily_bill(planting.planted(twin, drawn)) - daily_bill(twin.market)
    assert {it.kind for it in drawn if overcharge[it.day] > 1000} == set(KINDS)


def test_a_short_delivery_shows_in_the_meter_alone(twin):
    nuclear = twin.market.conditions.fleet.resources.index.get_loc("Granite Shore")
    hour = int(np.argmax(twin.market.conditions.available[:, nuclear] == 1300))
    made = planting.planted(twin, [Exercise("short delivery", 0.2, nuclear, 0, slice(hour, hour + 1))])
    metered = next(made.parts())["schedules"].dropna(subset="metered_mw")
    assert metered[["resource", "mw", "metered_mw"]].to_numpy().tolist() == [["Granite Shore", 1300, 975]]
    assert np.array_equal(made.book.mw, twin.market.book.mw)


def test_a_walk_lifts_offers_that_stay_accepted_and_ends_before_they_are_used(twin):
    uses = planting.draw_uses(twin)
    sudden, walked = planting.planted(twin, uses), planting.planted(twin, uses, walked_up=True)
    units, used = sorted({it.unit for it in uses}), -24 * planting.USE_DAYS
    lift = walked.book.price - sudden.book.price
    assert lift.min() == 0
    assert np.flatnonzero(lift.any(axis=(0, 2))).tolist() == units
    assert not lift[used:].any()
    assert walked.published.schedule[:used, units].sum() > 0.9 * sudden.published.schedule[:used, units].sum()


@pytest.mark.slow
def test_an_interrupted_study_resumes_and_prints_the_same_tables(tmp_path, capsys, monkeypatch):
    def tables():
        measure.main(["--seeds", "1", "--days", "20", "--rulebook", "pjm-tps", "--keep", str(tmp_path)])
        return capsys.readouterr().out.partition("CPU time")[0]

    whole = tables()
    # 35 sellers for 20 days.
    assert "| Honest unit-hours | 16,800 |" in whole
    next(tmp_path.rglob("*planted.json")).unlink()
    scored, score = [], trials.Seed.score
    monkeypatch.setattr(trials.Seed, "score", lambda seed, *trial: scored.append(trial) or score(seed, *trial))
    assert tables() == whole
    assert scored == [("pjm-tps", "planted")]


@pytest.mark.parametrize("flags", [["--days", "19"], ["--seeds", "0"], ["--nyiso-every", "0"]])
def test_a_study_that_cannot_be_run_is_refused(flags, capsys):
    with pytest.raises(SystemExit):
        measure.main(flags)
    assert "or more" in capsys.readouterr().err
