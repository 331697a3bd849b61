"""An episode keeps one number. Each is named here by the hour in which it starts."""

import random
from itertools import groupby

import pandas as pd
import pytest

from storage import api
from storage.db.case import Case
from storage.db.consultation.lineage import Lineage
from storage.services import analysis, importing
from storage.services.consultation import replies
from tests.storage.services.test_record import column, tight
from tests.storage.three_units import ONTARIO, SAMPLES, copied, shown


def numbers(case, run=None):
    """In the table's order. The findings must agree."""
    episodes = shown(case, "episodes", run)
    assert {row["episode"] for row in episodes} == set(column(case, "findings", "episode", run))
    return [(int(row["start"][11:13]), int(row["episode"])) for row in episodes]


def unreliable(case, *hours):
    times = [f"2025-11-02T{hour}:00" for hour in hours]
    importing.edit(case, "demand", pd.DataFrame({"time": times, "mw": "550"}))
    importing.edit(case, "prices", pd.DataFrame({"time": times, "price": "400"}))
    api.run(case, ONTARIO)


@pytest.mark.slow
def test_numbers_survive_reordering_splitting_joining_and_falling(case, offerlens):
    assert numbers(case) == [(1, 1), (18, 2)]
    tight(case, he10=550, he11=550, he12=560)
    assert numbers(case) == [(8, 3), (1, 1), (18, 2)]
    tight(case, he11=400)
    assert numbers(case) == [(1, 1), (10, 3), (8, 4), (18, 2)]
    tight(case, he11=550)
    assert numbers(case) == [(8, 3), (1, 1), (18, 2)]
    tight(case, he2=400, he3=400, he11=400, he12=400, he15=560)
    assert numbers(case) == [(13, 5), (8, 4), (18, 2)]
    assert "Name run 4, the last that has it" in offerlens("consult", case, 3, "--run", 5, status=1).said
    assert "Those of run 5 are 2, 4, 5" in offerlens("challenge", case, "--episode", 9, status=1).said
    with Case.open(case) as opened:
        assert [analysis.screening_run(opened, None, episode).id for episode in (3, 4, 9)] == [4, 5, 5]
        assert len(analysis.chosen(opened, opened.run(), 5, None)) == 1
    offerlens("consult", case, 5, "--status", "sent")
    assert column(case, "episodes", "status") == ["sent", "new", "new"]
    tight(case, he3=550)
    assert numbers(case) == [(13, 5), (1, 1), (8, 4), (18, 2)]
    assert numbers(case, 1) == [(1, 1), (18, 2)]
    offerlens("verify", case)


@pytest.mark.slow
def test_numbers_survive_other_periods_and_rulebooks(case, offerlens):
    importing.edit(case, "demand", pd.DataFrame({"time": ["2025-11-03T09:00"], "mw": "550"}))
    importing.edit(case, "prices", pd.DataFrame({"time": ["2025-11-03T09:00"], "price": "90"}))
    assert numbers(case, api.run(case, ONTARIO, first="2025-11-03")) == [(9, 3)]
    importing.edit(case, "reference_levels", pd.DataFrame({"resource": ["G"], "price": "30", "mw": "100"}))
    others = [
        number
        for _, number in numbers(
            case, api.run(case, "iso-ne", parameters={"gte.impact_amount": 10, "exchange_rate": 1})
        )
    ]
    assert others == list(range(4, 4 + len(others))) != []
    for _ in "worked out", "taken from the run before":
        assert numbers(case, api.run(case, ONTARIO)) == [(1, 1), (9, 3), (18, 2)]
    offerlens("verify", case)


@pytest.mark.slow
def test_an_admitted_part_keeps_its_number_in_every_run(case, offerlens):
    unreliable(case, 19)
    api.run(case, ONTARIO)
    key = column(case, "findings", "key")[3]
    offerlens("consult", case, 2, "--admit", "Checked", "--key", key)
    assert numbers(case, 2) == numbers(case, 3) == [(1, 1), (19, 3), (18, 2)]
    tight(case, he10=550)
    assert numbers(case) == [(1, 1), (8, 4), (19, 3), (18, 2)]
    offerlens("consult", case, 3, "--withdraw")
    assert numbers(case) == [(1, 1), (8, 4), (18, 2)]
    tight(case, he12=550)
    offerlens("consult", case, 2, "--admit", "Checked again", "--key", key)
    assert numbers(case) == [(1, 1), (8, 4), (10, 5), (19, 3), (18, 2)]
    offerlens("verify", case)


def test_an_admitted_episode_keeps_its_number_when_unreliable_hours_adjoin_it(case, offerlens):
    offerlens("consult", case, 2, "--admit", "Checked")
    unreliable(case, 16, 17)
    assert numbers(case) == [(1, 1), (18, 2), (16, 3)]


@pytest.fixture
def released(tmp_path):
    """Offerlens 0.2.0 ran the three units, and ran them again with three tight hours from 08:00 and an unreliable
    one at 19:00. That hour was admitted, and Alder then answered two questions and gave G a cost of $35."""
    return copied(SAMPLES / "consulted-0.2.0.olcase", tmp_path)


def test_runs_numbered_by_rank_keep_their_numbers_and_the_last_goes_on(released, offerlens):
    cited = [[(1, 1), (18, 2)], [(8, 1), (1, 2), (19, 4), (18, 3)]]
    assert [numbers(released, run) for run in (1, 2)] == cited
    tight(released, he10=400, he15=560)
    assert sorted(numbers(released)) == [(1, 2), (9, 1), (13, 5), (18, 3), (19, 4)]
    assert [numbers(released, run) for run in (1, 2)] == cited
    assert not {"altered", "differs"} & set(column(released, "verification", "outcome"))


def test_an_earlier_versions_reply_can_be_undone(released):
    with Case.open(released) as case:
        replies.undo(case, "Alder")
    assert set(column(released, "consultation_log", "action")) == {"admit", "withdrawn_answer"}
    assert column(released, "costs", "marginal_cost") == [
        row["marginal_cost"] for row in shown(released, "costs", run=1)
    ]


@pytest.mark.parametrize("seed", range(40))
def test_numbers_follow_episodes_through_any_changes(seed):
    chance, lineage, past = random.Random(seed), Lineage(), []

    def numbered(hours):
        spells = groupby(enumerate(sorted(hours)), lambda pair: pair[1] - pair[0])
        episodes = [frozenset(str(hour) for _, hour in spell) for _, spell in spells]
        chance.shuffle(episodes)
        return dict(zip(episodes, lineage.number(episodes), strict=True))

    hours = start = set(chance.sample(range(24), 10))
    first = numbered(start)
    assert list(first.values()) == list(range(1, len(first) + 1))
    past += first.items()
    for _ in range(25):
        hours = hours ^ set(chance.sample(range(24), chance.randint(1, 5)))
        now = numbered(hours)
        assert len(set(now.values())) == len(now)
        assert numbered(hours) == now
        for keys, number in now.items():
            had_it = [earlier for earlier, its in past if its == number]
            assert any(keys & earlier for earlier in had_it) or number > max(its for _, its in past)
        past += now.items()
    assert numbered(start) == first
