"""`period-rebid` at 3,280 pesos to the dollar: a price of 492,000 where a rival's 196,800 would have set it."""

import re

import openpyxl
import pytest

from engine.progress import no_progress
from gui.reports import pdf
from storage import api, exports
from storage.exports import Audience, redaction
from tests.storage.exports.programs import run, table
from tests.storage.pesos import RATE, screened
from tests.storage.three_units import copied, shown


@pytest.fixture(scope="module")
def pesos(tmp_path_factory):
    return screened("period-rebid", tmp_path_factory.mktemp("pesos"), RATE)


@pytest.mark.parametrize("audience", [Audience(), Audience("Alder"), Audience(anonymise=True)], ids=str)
def test_every_report_is_in_pesos_and_states_the_rate_and_the_thresholds(pesos, tmp_path, qapp, audience):
    outs = tmp_path / "out.pdf", tmp_path / "out.xlsx"
    exports.export_all(pesos, outs, None, None, audience, pdf.draw, no_progress, force=False, allow_stale=False)
    report = " ".join(run("pdftotext", "-raw", outs[0], "-").split())
    book = openpyxl.load_workbook(outs[1], data_only=True)
    formats = {cell.number_format for sheet in book for row in sheet.rows for cell in row}
    for said in report, " ".join([*redaction.in_workbook(outs[1]), *formats]):
        assert "converted at 1 CAD = 3,280 COP" in said
        assert "$" not in said
    assert "impact.amount 50 CAD/MWh = 164,000 COP/MWh" in report
    assert {row["Parameter"]: row["Converted"] for row in table(book["Parameters"])}["impact.amount"] == 164_000
    # $10 are 32,800 pesos, so a range is 50,000 wide.
    assert bool(re.search("196,?800", report)) == audience.is_office
    assert ("COP 150,000 to COP 200,000" in report) == bool(audience.participant)


def test_a_pack_in_pesos_comes_back_as_a_reply(pesos, tmp_path):
    case = copied(pesos, tmp_path)
    api.export(case, tmp_path / "pack.xlsx", participant="Alder")
    book = openpyxl.load_workbook(tmp_path / "pack.xlsx")
    book["costs"]["B3"] = 600_000
    book.save(tmp_path / "pack.xlsx")
    api.import_files(case, tmp_path / "pack.xlsx")
    assert {row["resource"]: row["marginal_cost"] for row in shown(case, "costs")}["Peaker"] == "600000"
