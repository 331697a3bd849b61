"""Packs of some episodes of the three units, and whose file an export may replace."""

import openpyxl
import pytest

from engine.currency import Currency
from engine.errors import Refusal
from gui.reports import pdf
from storage import api, exports
from storage.exports.evidence.own_rows import COLUMNS
from storage.readers.tabular.headers import word
from storage.text import reply_titles
from tests.storage.exports.programs import everything_in, table
from tests.storage.three_units import copied, shown


@pytest.fixture
def case(first_run, tmp_path):
    return copied(first_run, tmp_path)


def test_a_pack_holds_the_chosen_episode_and_nothing_of_the_other(case, offerlens, tmp_path, qapp):
    offerlens("consult", case, 2, "--admit", "Checked")
    api.consult(case, 1, assign="Anastasia", sign_off="Benedikt")
    api.name_run(case, "Birch complained")
    said = offerlens("export", case, book := tmp_path / "pack.xlsx", "--participant", "Alder", "--episode", 1).said
    assert "1 open episode that you did not choose" in said
    audience = exports.Audience("Alder", episodes=(1,))
    exports.export(case, tmp_path / "pack.pdf", None, None, audience=audience, draw=pdf.draw)
    keys = [row["key"] for row in shown(case, "findings")]
    for text in map(everything_in, (book, tmp_path / "pack.pdf")):
        assert keys[0] in text and "one episode" in text
        assert not [
            each for each in (keys[2], "Episode 2", "18:00", "Anastasia", "Benedikt", "complained") if each in text
        ]
    assert len(table(openpyxl.load_workbook(book)["Live results"])) == 2
    assert '"episodes": [1]' in shown(case, "log")[-1]["detail"]

    before = book.read_bytes()
    with pytest.raises(Refusal, match="written for Alder, about episode 1"):
        api.export(case, book, participant="Alder", episodes=[2])
    assert book.read_bytes() == before


@pytest.mark.parametrize(
    ("participant", "episodes", "cause"),
    [
        ("Birch", [1], "about Alder, not Birch"),
        ("Alder", [1, 2], "Episode 2 is not reliable"),
        ("Alder", [9], "no episode 9"),
        ("Alder", [], "No episode was chosen"),
        (None, [1], "Name the participant"),
    ],
)
def test_a_choice_that_cannot_be_met_is_refused(case, tmp_path, participant, episodes, cause):
    with pytest.raises(Refusal, match=cause):
        api.export(case, tmp_path / "pack.xlsx", participant=participant, episodes=episodes)
    assert not (tmp_path / "pack.xlsx").exists()


def test_an_export_replaces_only_one_for_the_same_recipient(case, tmp_path):
    out, recipients = tmp_path / "findings.csv", [{}, {"participant": "Alder"}, {"anonymise": True}]
    for first, named in zip(recipients, ("the office", "Alder", "publication"), strict=True):
        api.export(case, out, force=True, **first)
        api.export(case, out, **first)
        before = out.read_bytes()
        for other in (each for each in recipients if each != first):
            with pytest.raises(Refusal, match=f"it was written for {named}"):
                api.export(case, out, **other)
        assert out.read_bytes() == before
        assert bool(exports.files_in_the_way(case, [out], exports.Audience("Alder"))) == (named != "Alder")


@pytest.mark.parametrize("currency", ["", "AUD", "COP"])
def test_every_title_of_a_reply_sheet_is_read_as_its_column(currency):
    columns = " ".join(COLUMNS.values()).split()
    assert [word(reply_titles.title(name, Currency(currency))) for name in columns] == columns


def test_a_reply_sheet_saved_alone_imports(case, written):
    text = "Resource,Marginal cost ($/MWh),Fuel use c (fuel per hour per MW?),Start-up cost ($ per start)\nG,85,,900\n"
    api.import_files(case, written("Book1.csv", text))
    assert [(row["marginal_cost"], row["startup_cost"]) for row in shown(case, "costs")][-1] == ("85", "900")
