"""Ex-ante findings in the window: their evidence, and the market before and after."""

from dataclasses import replace

import pandas as pd
import pytest

from gui.model.evidence import Evidence
from storage import api
from tests.paths import EXAMPLE_CASES

pytestmark = pytest.mark.slow

EXAMPLES = EXAMPLE_CASES


def opened(analyst, tmp_path, example, rulebook):
    api.import_files(path := tmp_path / "example.olcase", EXAMPLES / example / "case")
    api.run(path, rulebook)
    analyst.open(path)
    return analyst


@pytest.mark.parametrize(
    ("example", "rulebook", "shown", "left_out"),
    [
        ("ieso-hydro-bca", "ieso-ex-ante", ["Alder: BCA", "Its area is BCA", "$145.00", "$90.00"], "Pivotal"),
        ("iso-ne-cae", "iso-ne", ["Alder: CAE", "shift factor on Cable", "$37.59", "at bus City"], "Pivotal"),
        (
            "iso-ne-commitment",
            "iso-ne",
            ["Fir: RCM", "= $13,320.00", "= $12,000.00", "R2, make-whole", "$1,320\nCost to load"],
            "Impact",
        ),
    ],
)
def test_a_finding_shows_its_own_tests(analyst, tmp_path, example, rulebook, shown, left_out):
    text = opened(analyst, tmp_path, example, rulebook).look_at("Findings", "Episodes").evidence.toPlainText()
    assert [words for words in shown if words not in text] == []
    assert left_out not in text
    assert analyst.look_at("Findings", "Why not?").answer.text().startswith("Flagged")
    assert analyst.look_at("Offers", "Supply stack").currentIndex() == 1


def test_prices_and_payments_before_and_after(analyst, tmp_path):
    panel = opened(analyst, tmp_path, "ieso-hydro-bca", "ieso-ex-ante").look_at("Findings", "Mitigation")
    assert "fall by about $100,000, from about $110,000" in panel.total.text()
    assert panel.hours.rows[["load_payment", "mitigated_load_payment"]].to_numpy().tolist() == [[108_000, 6_075]]
    assert panel.details["Payments"].rows["change"].tolist() == [-135 * 755]
    assert panel.details["Energy offers"].rows["price"].tolist() == [-1999, 35, 40, 45]
    middle = analyst.workspace.selection.time + 1800
    assert "Mitigated $45.00" in analyst.look_at("Prices", "Prices").timeline.read_at(middle, 45).replace(":", "")


def test_a_rulebook_that_mitigates_nothing_says_so(analyst, screened):
    analyst.open(screened)
    assert "mitigated no offer" in analyst.look_at("Findings", "Mitigation").message.text()


def test_a_class_of_area_is_added_and_removed_in_the_panel(analyst):
    panel = analyst.look_at("Rulebook", "Parameters")
    panel.choice.textActivated.emit("ieso-ex-ante")

    def enter(key, text):
        panel.table.model.edited.emit(panel.table.rows["parameter"].tolist().index(key), "value", text)
        return dict(panel.table.rows[["parameter", "value"]].to_numpy())

    enter("areas", "bca; nca")
    assert enter("nca.conduct_amount", "25")["nca.conduct_amount"] == "25"
    assert "impact.nca" in set(panel.tests.rows["test"])
    assert "nca.conduct_amount" not in enter("areas", "bca")


@pytest.mark.parametrize("whole", [True, False])
def test_an_outage_that_was_cut_short_says_so(analyst, screened, whole, monkeypatch):
    outage = {"resource": ["G"], "start": 0.0, "hours": 5, "hours_cleared": 5, "profit_gain": 1.0, "whole": whole}
    outage["gain_counted_with"] = ""
    gathered = Evidence.of
    monkeypatch.setattr(Evidence, "of", lambda *given: replace(gathered(*given), outages=pd.DataFrame(outage)))
    analyst.open(screened)
    text = analyst.look_at("Findings", "Episodes").evidence.toPlainText()
    assert ("Over the whole outage" in text, "cut short" in text) == (whole, not whole)
