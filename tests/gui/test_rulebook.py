"""The Rulebook panel: changing, saving and loading parameters, and comparing rulebooks."""

import pytest
from PySide6.QtWidgets import QFileDialog


def set_value(panel, key, text):
    model = panel.table.model
    model.setData(model.index(model.frame["parameter"].tolist().index(key), model.columns.index("value")), text)


def basis(panel, key):
    return panel.table.rows.set_index("parameter")["basis"][key]


def test_a_changed_parameter_reaches_the_run_and_a_bad_one_is_refused_by_name(analyst, case):
    analyst.open(case)
    bar = analyst.window.run_bar
    bar.parameters.click()
    assert analyst.window.panel_name == "Rulebook"
    panel = analyst.look_at("Rulebook", "Parameters")
    assert basis(panel, "reference.min_hours") == "assumed"
    set_value(panel, "impact.amount", "-1")
    assert "impact.amount cannot be '-1'" in panel.notice.text

    set_value(panel, "impact.amount", "60")
    assert (panel.notice.text, basis(panel, "impact.amount"), bar.parameters.text()) == (
        "",
        "changed",
        "Parameters (1 changed)",
    )
    analyst.run("ontario-msp-2006")
    assert analyst.workspace.view.findings.empty
    set_value(panel, "impact.amount", "50")
    assert basis(panel, "impact.amount") == "stated"


@pytest.mark.slow
def test_a_saved_rulebook_loads_again_and_can_be_compared_with_its_base(analyst, case, tmp_path, monkeypatch):
    path = tmp_path / "a & b.toml"
    for dialog in "getSaveFileName", "getOpenFileName":
        monkeypatch.setattr(QFileDialog, dialog, lambda *_, **__: (str(path), ""))
    analyst.open(case)
    panel = analyst.look_at("Rulebook", "Parameters")
    set_value(panel, "impact.amount", "60")
    panel.save.click()
    assert analyst.window.rulebook_list.rulebooks["ontario-msp-2006"].number("impact.amount") == 50
    panel.restore.click()
    assert (analyst.window.run_bar.choice.currentData(), basis(panel, "impact.amount")) == (
        "ontario-msp-2006",
        "stated",
    )
    panel.load.click()
    assert (analyst.window.run_bar.choice.currentData(), basis(panel, "impact.amount")) == ("a & b", "changed")

    comparison = analyst.look_at("Rulebook", "Compare")
    comparison.ticks["a & b"].setChecked(False)
    assert not comparison.compare.isEnabled()
    comparison.ticks["a & b"].setChecked(True)
    comparison.compare.click()
    analyst.wait()
    outcome = comparison.outcome
    assert outcome.cases.rows.iloc[0, 2:].tolist() == ["Alder", "● Economic withholding", "impact: not triggered"]
    assert outcome.cases.model.title("rulebook_1") == "a & b"
    assert outcome.reasons.rows["reason"].tolist() == ["", "The price is within its threshold"]

    path.write_text('base = "iso-ne"\n[parameters]\ngte.impact_amount = "much"\n')
    analyst.look_at("Rulebook", "Parameters").load.click()
    assert "gte.impact_amount cannot be 'much'" in panel.notice.text
