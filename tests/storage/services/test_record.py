import hashlib

import pandas as pd
import pytest

from storage import api
from storage.db.consultation.record import in_open_total
from storage.services import importing
from tests.storage.three_units import ONTARIO, shown
from tests.unprivileged import read_only_copy

ODD = "=1+1 <b>x</b> '; DROP TABLE log; --"


def tight(case, **hours):
    """Run again with other demand in some hours ending, such as he4=550, and with published prices to match."""
    day = pd.Timestamp("2025-11-02T00:00", tz="America/Toronto")
    rows = pd.DataFrame({"time": [(day + pd.Timedelta(hours=int(name[2:]) - 1)).isoformat() for name in hours]})
    importing.edit(case, "demand", rows.assign(mw=list(map(str, hours.values()))))
    importing.edit(case, "prices", rows.assign(price=["90" if mw > 500 else "10" for mw in hours.values()]))
    api.run(case, ONTARIO)


def column(case, table, name, run=None):
    return [row[name] for row in shown(case, table, run)]


def test_what_is_recorded_shows_in_findings_episodes_and_the_log(case, offerlens, written, tmp_path, monkeypatch):
    letter = written("letter.txt", "Dear Alder")
    said = offerlens(
        "consult", case, 1, "--status", "Under review", "--note", ODD, "--attach", letter, "--reply-by", "2025-12-01"
    )
    assert [(row["action"], row["text"]) for row in said.rows] == [
        ("status", "under_review"),
        ("reply_by", "2025-12-01"),
        ("note", ODD),
        ("attachment", "letter.txt"),
    ]
    assert said.rows[3]["sha256"] == hashlib.sha256(b"Dear Alder").hexdigest()
    assert column(case, "findings", "status") == ["under_review", "under_review", "new"]
    assert column(case, "episodes", "status") == ["under_review", "new"]
    first = shown(case, "consultation")[0]
    assert [first[name] for name in ("reply_by", "overdue", "notes", "attachments")] == ["2025-12-01", "true", "1", "1"]
    assert offerlens("show", case, "consultation_log").rows == said.rows

    letter.unlink()
    offerlens("consult", case, 1, "--save-to", tmp_path, "--status", "upheld")
    assert (tmp_path / "6 letter.txt").read_text() == "Dear Alder"
    assert shown(case, "consultation")[0]["overdue"] == "false"
    offerlens("verify", case)

    with read_only_copy(case) as (locked, free):
        monkeypatch.setenv("OFFERLENS_HOME", str(free / "home"))
        assert len(offerlens("consult", locked, 1, "--save-to", free).rows) == 5
        assert (free / "6 letter.txt").read_text() == "Dear Alder"
        assert "read-only" in offerlens("consult", locked, 1, "--note", "Seen", status=1).said


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ((1, "--note", "kept?", "--attach", "nowhere.pdf"), "no file nowhere.pdf"),
        ((1, "--status", "guilty"), "Choose new, under_review"),
        ((1, "--note", " "), "empty"),
        ((7, "--status", "sent"), "no episode 7"),
        ((1, "--admit", "why"), "counts already"),
        ((2, "--admit", ""), "Give the reason"),
        ((2, "--admit", "why", "--key", "abc"), "no finding abc"),
        ((2, "--withdraw"), "nothing to withdraw"),
    ],
)
def test_a_refusal_records_nothing(case, offerlens, words, cause):
    assert cause in offerlens("consult", case, *words, status=1).said
    assert column(case, "log", "action") == ["import", "run"]


def test_the_record_follows_an_episode_that_grows_and_then_loses_all_its_first_hours(case, offerlens):
    offerlens("consult", case, 1, "--status", "sent", "--note", "Asked")
    tight(case, he4=550)
    grown = shown(case, "consultation")[0]
    assert [grown[name] for name in ("findings", "status", "new_findings", "notes")] == ["3", "sent", "1", "1"]
    tight(case, he2=400, he3=400)
    assert [(row["start"][11:16], row["status"]) for row in shown(case, "consultation")] == [
        ("02:00", "sent"),
        ("18:00", "new"),
    ]


@pytest.mark.slow
def test_episodes_that_one_run_joins_keep_their_own_records_when_they_part(case, offerlens):
    tight(case, he5=550)
    offerlens("consult", case, 1, "--status", "dismissed")
    tight(case, he4=550)
    assert column(case, "findings", "status") == ["under_review"] * 4 + ["new"]
    tight(case, he4=400)
    assert column(case, "findings", "status") == ["dismissed", "dismissed", "new", "new"]


def test_a_finding_that_turns_from_withholding_to_pricing_up_keeps_its_record(case, offerlens, written):
    """Offered below PEAK, G sets the price at its own offer and sells what it would have sold at cost."""
    offerlens("consult", case, 1, "--status", "sent")
    api.import_files(case, written("offers.csv", "resource,price,mw\nG,90,100\nPEAK,95,200\n"))
    api.run(case, ONTARIO)
    assert [(row["kind"], row["status"]) for row in shown(case, "findings")][:2] == [("pricing_up", "sent")] * 2


def test_an_episode_that_fell_is_still_listed_and_can_be_closed(case, offerlens):
    offerlens("consult", case, 1, "--status", "sent")
    tight(case, he2=400, he3=400)
    offerlens("consult", case, 1, "--run", 1, "--status", "explained")
    listed = [(row["run"], row["standing"], row["status"]) for row in shown(case, "consultation")]
    assert listed == [("2", "unreliable", "new"), ("1", "fell", "explained")]
    api.run(case, "iso-ne", parameters={"exchange_rate": 1})
    assert "fell" not in column(case, "consultation", "standing")


def totals(case):
    summary = {row["key"]: row["value"] for row in shown(case, "summary")}
    return [summary.get(key) for key in ("episodes", "cost_to_load", "admitted_findings", "unreliable_findings")]


@pytest.mark.slow
def test_an_admitted_finding_counts_in_later_runs_too_until_it_is_withdrawn(case, offerlens):
    assert totals(case) == ["1", "66000", None, "1"]
    offerlens("consult", case, 2, "--admit", "The published price holds an uplift")
    assert (
        "2 reliable findings and 1 admitted finding in 2 episodes" in offerlens("run", case, "--rulebook", ONTARIO).said
    )
    assert totals(case) == ["2", "99000", "1", "0"]
    assert [(row["reliable"], row["admitted"]) for row in shown(case, "findings")][2] == ("false", "true")
    assert column(case, "consultation_log", "text") == ["The published price holds an uplift"]
    offerlens("verify", case)
    offerlens("consult", case, 2, "--withdraw")
    assert totals(case) == ["1", "66000", None, "1"]


def test_admitting_part_of_an_episode_makes_that_part_an_episode(case, offerlens):
    importing.edit(case, "demand", pd.DataFrame({"time": ["2025-11-02T19:00"], "mw": "590"}))
    importing.edit(case, "prices", pd.DataFrame({"time": ["2025-11-02T19:00"], "price": "400"}))
    api.run(case, ONTARIO)
    offerlens("consult", case, 2, "--admit", "Checked", "--key", column(case, "findings", "key")[3])
    ranked = [(row["episode"], row["cost_to_load"], row["admitted"]) for row in shown(case, "episodes")]
    assert ranked == [("1", "66000", "false"), ("3", str(590 * 60), "true"), ("2", "33000", "false")]


@pytest.mark.slow
def test_explained_and_dismissed_episodes_leave_the_open_total_and_an_upheld_one_stays(case, offerlens):
    """Each hour of 550 MW costs load $33,000, and episode 1 has two."""
    tight(case, he6=550, he9=550)

    def apart():
        summary = {row["key"]: row["value"] for row in shown(case, "summary")}
        return [
            (summary[f"{part}episodes"], summary[f"{part}cost_to_load"]) for part in ("", "explained_", "dismissed_")
        ]

    assert apart() == [("3", "132000"), ("0", "0"), ("0", "0")]
    for episode, status in enumerate(("explained", "dismissed", "dismissed", "upheld"), 1):
        offerlens("consult", case, episode, "--status", status)
    assert apart() == [("1", "33000"), ("1", "66000"), ("1", "33000")]
    for table in "findings", "episodes":
        rows = api.read_table(case, table)
        assert rows["episode"][in_open_total(rows)].tolist() == [4]
    offerlens("consult", case, 2, "--admit", "Checked")
    offerlens("consult", case, 1, "--status", "under_review")
    assert apart() == [("2", "99000"), ("0", "0"), ("2", "66000")]
    offerlens("verify", case)
