import openpyxl
import pytest

from storage import api
from storage.db.case import Case
from storage.services.consultation import replies, reply_preview
from tests.storage.three_units import ONTARIO, shown

DEAR = "resource,marginal_cost\nG,85\n"
CHEAPER = "resource,marginal_cost\nBASE,9\n"
SOLD = "participant,kind,mw,price\nAlder,forward,{},40\n"


def causes(rows):
    return [(row["change"], row["cause"]) for row in rows]


def reply_book(case, **sheets):
    book, key = openpyxl.Workbook(), shown(case, "findings")[0]["key"]
    book.active.title = "Reply"
    book.active.append(("key", "question", "answer"))
    for row in (key, "Why?", "'; DROP <b>x</b>"), ("", "Anything else?", "No"), (key, "And?", ""):
        book.active.append(row)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(case.with_name("back.xlsx"))
    return case.with_name("back.xlsx")


def test_a_reply_is_a_revision_and_the_run_is_repeated(case, offerlens, written):
    answer = offerlens("reply", case, written("costs.csv", DEAR), "--participant", "Alder")
    assert causes(answer.rows) == [("fell", "costs of G")] * 3
    assert answer.rows[0]["detail"].startswith("“Price impact” does not trigger in run 2.")
    assert (answer.rows[0]["profit_gain_before"], answer.rows[0]["profit_gain_after"]) == ("30000", "")
    assert "0 findings appeared, 3 fell, 0 changed" in answer.said
    assert shown(case, "revisions")[-1]["description"] == "Reply of Alder"
    assert offerlens("show", case, "changes").rows == answer.rows
    assert shown(case, "differences") == [
        {"what": "costs", "subject": "G", "before": "marginal_cost 30", "after": "marginal_cost 85"}
    ]
    assert causes(offerlens("changes", case, "--run", 1, "--against", 2).rows) == [("appeared", "costs of G")] * 3
    offerlens("verify", case)


def test_of_several_inputs_the_one_that_did_it_is_named(case, offerlens, written):
    """BASE's cost is in both sides of the profit test. Selling 100 MW forward takes 100 × $60 off the gain."""
    files = written("costs.csv", CHEAPER), written("positions.csv", SOLD.format(100))
    rows = offerlens("reply", case, *files, "--participant", "Alder").rows
    assert causes(rows) == [("changed", "positions of Alder")] * 3
    assert rows[0]["detail"] == "Profit gain: $30,000.00 to $24,000.00."


@pytest.mark.slow
def test_inputs_that_do_it_only_together_are_named_together(case, offerlens, written):
    """Half of BASE's 500 MW under contract, or 250 MW sold forward, leaves $15,000; both leave nothing."""
    contract = written("contracts.csv", "resource,kind,price,share\nBASE,regulated,40,0.5\n")
    files = written("costs.csv", CHEAPER), contract, written("positions.csv", SOLD.format(250))
    rows = offerlens("reply", case, *files, "--participant", "Alder").rows
    assert causes(rows) == [("fell", "contracts of BASE together with positions of Alder")] * 3


@pytest.mark.slow
def test_a_parameter_and_a_rulebook_can_be_the_cause(case, offerlens, written):
    api.import_files(case, written("costs.csv", CHEAPER))
    api.run(case, ONTARIO, parameters={"screen.price": 100})
    assert causes(offerlens("changes", case).rows) == [("fell", "screen.price")] * 2
    api.run(case, "iso-ne", parameters={"exchange_rate": 1})
    assert {cause for _, cause in causes(offerlens("changes", case, "--against", 1).rows)} == {"rulebook"}


@pytest.mark.parametrize("command", ["reply", "import"])
@pytest.mark.sweep(1)
def test_answers_become_notes_once(case, offerlens, command):
    book = reply_book(case, costs=[("resource", "marginal_cost"), ("G", 35)])
    assert "reply of Alder, with 2 new answers" in offerlens(command, case, book).said
    assert "0 new answers" in offerlens(command, case, book).said
    assert [(row["episode"], row["text"]) for row in shown(case, "consultation_log", run=1)] == [
        ("1", "Why?\n'; DROP <b>x</b>"),
        ("1", "Anything else?\nNo"),
        ("2", "Anything else?\nNo"),
    ]
    assert shown(case, "costs")[-1]["marginal_cost"] == "35"


def test_answers_alone_make_no_revision_and_no_run(case, offerlens):
    assert "not repeated" in offerlens("reply", case, reply_book(case)).said
    assert [row["action"] for row in shown(case, "log")] == ["import", "run", "answer", "answer", "answer"]


@pytest.mark.parametrize(
    ("table", "rows", "cause"),
    [
        ("costs", [("resource", "marginal_cost"), ("G", 85), ("PEAK", 1)], "PEAK does not belong to Alder"),
        ("availability", [("time", "resource", "available_mw"), ("2025-11-02T18:00", "PEAK", 0)], "PEAK does not"),
        ("positions", [("participant", "kind", "mw", "price"), ("Birch", "cfd", 5, 5)], "Birch does not belong"),
        ("offers", [("resource", "price", "mw"), ("G", 30, 100)], "offers: a reply holds only"),
        ("resources", [("resource", "participant", "capacity_mw"), ("PEAK", "Alder", 200)], "resources: a reply"),
        ("fuel_prices", [("date", "fuel", "price"), ("2025-11-02", "oil", 1)], "fuel_prices: a reply"),
    ],
)
def test_a_reply_cannot_change_what_is_not_its_own(case, offerlens, table, rows, cause):
    before, book = case.read_bytes(), reply_book(case, **{table: rows})
    for command in "reply", "import":
        assert cause in offerlens(command, case, book, status=1).said
    assert case.read_bytes() == before


@pytest.mark.slow
def test_a_reply_speaks_for_a_sold_unit_only_while_it_was_its_own(case, offerlens, written):
    sold = "resource,participant,fuel,capacity_mw,valid_from\nG,Birch,gas,100,2026-01-01\n"
    api.import_files(case, written("resources.csv", sold))
    assert (
        "for part of the time"
        in offerlens("reply", case, written("costs.csv", DEAR), "--participant", "Alder", status=1).said
    )
    dated = written("costs.csv", "resource,marginal_cost,valid_from,valid_to\nG,85,2025-11-01,2025-11-30\n")
    assert causes(offerlens("reply", case, dated, "--participant", "Alder").rows) == [("fell", "costs of G")] * 3


def test_a_reply_cannot_join_a_rivals_group_of_contracts(case, offerlens, written):
    head = "resource,kind,price,above_mw,group\n"
    api.import_files(case, written("contracts.csv", head + "PEAK,regulated,50,100,pool\n"))
    joining = written("contracts.csv", head + "BASE,regulated,50,100,pool\n")
    assert "group pool" in offerlens("reply", case, joining, "--participant", "Alder", status=1).said


def test_a_reply_must_have_a_sender_and_its_own_keys(case, offerlens, written):
    assert "Name the participant" in offerlens("reply", case, written("costs.csv", DEAR), status=1).said
    assert "row 2" in offerlens("reply", case, reply_book(case), "--participant", "Birch", status=1).said
    assert "no portfolio 'Oak'" in offerlens("reply", case, reply_book(case), "--participant", "Oak", status=1).said


def undo(case, participant=None):
    with Case.open(case) as opened:
        return replies.undo(opened, participant)


def answered(case):
    first = shown(case, "consultation", run=1)[0]
    return first["notes"], first["overdue"], [row["action"] for row in shown(case, "consultation_log", run=1)][1:3]


def test_a_preview_gives_each_value_that_would_change_and_changes_nothing(case, written):
    api.import_files(case, written("positions.csv", SOLD.format(100)))
    files = (
        written("costs.csv", "resource,marginal_cost\nBASE,10\nG,85\n"),
        written("positions.csv", SOLD.format(100) + "Alder,forward,250,45\n"),
        written("availability.csv", "time,resource,available_mw\n2025-11-02T18:00,G,0\n"),
    )
    before = case.read_bytes()
    values = reply_preview.of(case, files, "Alder").values
    assert sorted(values.to_numpy().tolist()) == [
        ["availability", "G", "2025-11-02T18:00:00-05:00", "available_mw", "", "0"],
        ["costs", "G", "", "marginal_cost", "30", "85"],
        ["positions", "Alder", "kind forward", "mw", "", "250"],
        ["positions", "Alder", "kind forward", "price", "", "45"],
    ]
    assert case.read_bytes() == before


@pytest.mark.parametrize("sheets", [{}, {"costs": [("resource", "marginal_cost"), ("G", 85)]}])
@pytest.mark.sweep(1)
def test_undoing_a_reply_restores_the_inputs_withdraws_its_answers_and_deletes_nothing(case, offerlens, sheets):
    offerlens("consult", case, 1, "--reply-by", "2025-12-01")
    costs, book = shown(case, "costs"), reply_book(case, **sheets)
    offerlens("reply", case, book)
    log = shown(case, "log")
    assert answered(case) == ("2", "false", ["answer"] * 2)
    assert "reply of Alder is undone" in undo(case)
    assert (shown(case, "costs"), shown(case, "log")[: len(log)]) == (costs, log)
    assert answered(case) == ("0", "true", ["withdrawn_answer"] * 2)
    with pytest.raises(api.Refusal, match="no reply to undo"):
        undo(case)
    assert "2 new answers" in offerlens("reply", case, book).said
    assert answered(case)[:2] == ("2", "false")
    offerlens("verify", case)


def test_a_replys_answers_go_and_come_with_its_rows(case, offerlens):
    offerlens("import", case, reply_book(case, costs=[("resource", "marginal_cost"), ("G", 85)]))
    for revision, notes in (1, "0"), (2, "2"):
        offerlens("restore", case, revision)
        assert answered(case)[0] == notes


def test_undoing_a_reply_never_loses_a_later_change(case, offerlens, written):
    costs = shown(case, "costs")
    offerlens("reply", case, written("costs.csv", DEAR), "--participant", "Alder")
    offerlens("reply", case, written("costs.csv", "resource,marginal_cost\nPEAK,80\n"), "--participant", "Birch")
    with pytest.raises(api.Refusal, match="Undo any later reply first, or restore revision 1"):
        undo(case, "Alder")
    assert ["Birch" in undo(case), "Alder" in undo(case)] == [True, True]
    assert shown(case, "costs") == costs


def test_the_command_line_undoes_a_reply_and_finds_a_fallen_episode_by_its_number(case, offerlens, written):
    offerlens("reply", case, written("costs.csv", DEAR), "--participant", "Alder")
    assert [(row["run"], row["text"]) for row in offerlens("consult", case, 1, "--note", "Fell").rows] == [
        ("1", "Fell")
    ]
    assert causes(offerlens("undo-reply", case).rows) == [("appeared", "costs of G")] * 3
