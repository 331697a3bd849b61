"""In the three units, episode 1 is two hours from 01:00 at $33,000 each, and 2 an unreliable hour at 18:00."""

import random
from datetime import date
from itertools import groupby
from types import SimpleNamespace

import pandas as pd
import pytest

from storage import api
from storage.db.case import Case
from storage.db.consultation.lineage import Lineage
from storage.services import docket, importing
from storage.services.docket import once_each
from tests.storage.services.test_record import ODD, tight
from tests.storage.three_units import ONTARIO, SAMPLES, copied, shown


def listed(case, columns):
    return [tuple(row[name] for name in columns.split()) for row in shown(case, "docket")]


def test_a_late_reply_leads_whatever_was_run_since(case, offerlens):
    offerlens("consult", case, 2, "--status", "sent", "--reply-by", "2025-12-01", "--assign", ODD)
    importing.edit(case, "demand", pd.DataFrame({"time": ["2025-11-03T09:00"], "mw": "400"}))
    api.run(case, ONTARIO, first="2025-11-03")
    api.dispatch(case)
    assert shown(case, "consultation") == []
    assert listed(case, "episode run standing overdue assignee in_open_total cost_to_load")[1:] == [
        ("1", "1", "stands", "false", "", "true", "66000")
    ]
    assert listed(case, "episode standing overdue assignee")[0] == ("2", "unreliable", "true", ODD)
    with Case.open(case) as opened:
        due, late = (docket.docket(opened, date(2025, 12, day)) for day in (1, 2))
    assert docket.in_words(due) == "2 episodes: 1 awaiting a reply and 1 open with no assignee."
    assert docket.in_words(late) == "2 episodes: 1 overdue and 1 open with no assignee."


@pytest.mark.slow
def test_a_sign_off_lasts_while_the_findings_do(case, offerlens):
    api.consult(case, 1, assign="Ana", status="under_review")
    assert "cannot also review" in offerlens("consult", case, 1, "--sign-off", " ana", status=1).said
    assert "reviewer's name" in offerlens("consult", case, 1, "--sign-off", " ", status=1).said
    assert offerlens("consult", case, 1, "--sign-off", "Ben").rows[-1]["text"] == (
        "Ben signed off 2 findings of run 1, on revision 1. Cost to load: $66,000. Status: under review."
    )
    api.consult(case, 1, status="sent")
    tight(case, he10=550)
    assert listed(case, "episode runs sign_off reviewer assignee")[0] == ("1", "1; 2", "signed", "Ben", "Ana")
    tight(case, he2=560)  # The same two findings, but load now pays $60 more on another 10 MW.
    assert listed(case, "episode findings cost_to_load sign_off")[0] == ("1", "2", "66600", "lapsed")
    api.consult(case, 1, sign_off="Cy")
    assert listed(case, "sign_off reviewer")[0] == ("signed", "Cy")
    tight(case, he4=550)
    assert listed(case, "findings sign_off reviewer")[0] == ("3", "lapsed", "Cy")
    offerlens("consult", case, 1, "--sign-off", "none", "--assign", "none")
    assert listed(case, "sign_off reviewer assignee")[0] == ("", "", "")
    assert "nothing to withdraw" in offerlens("consult", case, 1, "--sign-off", "none", status=1).said
    assert {row["outcome"] for row in shown(case, "verification")} == {"intact", "same"}


@pytest.mark.slow
def test_episodes_that_join_part_and_fall(case):
    tight(case, he5=550)
    api.consult(case, 3, status="sent", reply_by="2025-12-01")
    tight(case, he4=550)
    assert listed(case, "episode findings other_numbers overdue")[:-1] == [("1", "4", "3", "true")]
    tight(case, he4=400, he5=400)
    assert listed(case, "episode run standing overdue")[:-1] == [
        ("3", "2", "fell", "true"),
        ("1", "4", "stands", "false"),
    ]


@pytest.mark.slow
def test_a_shorter_period_does_not_cut_an_episode(case):
    tight(case, he25=550, he26=550)
    api.consult(case, 3, sign_off="Ben")
    api.run(case, ONTARIO, first="2025-11-03")
    assert ("3", "2", "2", "2; 3", "stands", "signed") in listed(case, "episode findings run runs standing sign_off")


def test_runs_numbered_by_rank_are_matched_by_their_findings(tmp_path):
    """Version 0.2.0 called the hours from 01:00 episode 1, and then episode 2."""
    case = copied(SAMPLES / "consulted-0.2.0.olcase", tmp_path)
    assert sorted((start[11:13], *rest) for start, *rest in listed(case, "start episode runs other_numbers")) == [
        ("01", "2", "1; 2", "1"),
        ("08", "1", "2", ""),
        ("18", "3", "1; 2", "2"),
        ("19", "4", "2", ""),
    ]


@pytest.mark.parametrize("seed", range(10))
def test_every_episode_of_every_run_is_on_one_row_or_more_and_no_finding_on_two(seed):
    chance, lineage, runs = random.Random(seed), Lineage(), {}
    for run in range(1, 7):
        spells = groupby(range(12), lambda _: chance.random() < 0.5)
        episodes = [frozenset(map(str, hours)) for flagged, hours in spells if flagged]
        runs[run] = dict(zip(lineage.number(episodes), episodes, strict=True))
    entries = SimpleNamespace(
        runs=[SimpleNamespace(id=run, revision=run, rulebook_sha256="") for run in runs],
        episodes=runs.get,
        numbering=SimpleNamespace(is_ranked=lambda _: False),
    )
    rows = docket.Gathering(entries, "UTC").rows()
    keys = [key for row in rows for key in row.keys]
    assert (len(keys), len(rows)) == (len(set(keys)), len({row.episode for row in rows}))
    assert {each for row in rows for each in row.found_in} == {(run, number) for run in runs for number in runs[run]}
    assert {row.episode: row.keys for row in rows if row.run.id == 6} == runs[6]


def test_runs_are_named_at_once_or_later(case, offerlens):
    said = offerlens("run", case, "--rulebook", ONTARIO, "--name", ODD).said
    assert f"Run 2: {ODD} ({ONTARIO}), 2025-11-02 to 2025-11-02, revision 1." in said
    api.dispatch(case, name="As offered")
    offerlens("name-run", case, " First\nlook ", "--run", 1)
    api.name_run(case, "")
    assert "Shorten it" in offerlens("dispatch", case, "--name", "x" * 81, status=1).said
    assert [row["name"] for row in shown(case, "runs")] == ["First look", ODD, ""]
    assert set(listed(case, "run_name")) == {(ODD,)}


def test_a_case_with_no_screening_has_an_empty_docket(tmp_path, written):
    api.import_files(tmp_path / "new.olcase", written("demand.csv", "time,mw\n2025-01-06T00:00,5\n"))
    assert api.read_table(tmp_path / "new.olcase", "docket").empty


def test_hours_that_two_rulebooks_find_are_counted_once():
    rows = [
        ("Alder", "ontario", 0, 6, 90.0),
        ("Alder", "iso-ne", 2, 3, 80.0),
        ("Alder", "ontario", 2, 3, 5.0),
        ("Alder", "iso-ne", 6, 7, 10.0),
        ("Birch", "iso-ne", 0, 6, 20.0),
    ]
    rows = pd.DataFrame(rows, columns=["participant", "rulebook", "start", "end", "cost_to_load"])
    assert once_each(rows)["cost_to_load"].tolist() == [90, 20, 10, 5]
    assert once_each(rows[:0]).empty
