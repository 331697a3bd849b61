"""The timeline of a rolling commitment."""

import pytest

from storage import api


@pytest.mark.slow
def test_a_mark_leads_to_its_hour_as_each_cycle_saw_it(analyst, screened, tmp_path):
    analyst.open(screened)
    assert "has no cycles" in analyst.look_at("Findings", "Timeline").message.text()

    offers = tmp_path / "offers.csv"
    offers.write_text("resource,time,price,mw\nMid,2025-01-06T09:00,400,100\nTop,2025-01-06T09:00,500,200\n")
    api.import_files(screened, offers)
    analyst.open(screened)
    analyst.run("nyiso-rt-amp")
    panel, nine = analyst.look_at("Findings", "Timeline"), analyst.workspace.view.clock.times[9]
    analyst.workspace.select_hour(nine + 5 * 3600)
    analyst.wait()
    assert panel.table.rows.empty

    posted = nine - 45 * 60
    assert panel.chart.read_at(posted + 450, -3).endswith("09:00: Mid (E); Top (E)")
    analyst.click_chart(panel.chart, posted + 450, -3)
    assert analyst.workspace.selection.time == nine
    assert panel.table.rows[panel.table.rows["mitigated"] != ""]["posted"].tolist() == [posted]
