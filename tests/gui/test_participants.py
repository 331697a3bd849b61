"""The Participants panel, the Mark-up tab, and proxy costs from the window."""

from gui.dialogs.proxy_costs import ProxyCostsDialog
from storage import api
from tests.gui.conftest import RIVAL, UNIT, write_tables


def test_one_firm_over_time_with_links_to_its_hours_units_and_episodes(analyst, screened, tmp_path):
    """At 01:00 Alder's 100 MW at $30 are offered at $150, and the price is $120. Birch sets it in every hour."""
    outage = {"availability": "time,resource,available_mw,outage\n2025-01-06T05:00,Top,150,forced\n"}
    api.import_files(screened, write_tables(tmp_path / "outage", outage))
    api.dispatch(screened)
    analyst.open(screened)
    panel, workspace = analyst.look_at("Participants"), analyst.workspace
    midnight = workspace.view.clock.start
    assert "Alder offered 600 MW on average, 66.8% of generation, and was pivotal in 24 of 24" in panel.sentence.plain
    assert [link.text for link in panel.sentence.links] == ["1 episode"]
    bands = {each.name: each.values[:2].tolist() for each in panel.bands.series}
    assert bands == {"$0–$20": [500, 500], "$20–$50": [100, 0], "$100–$200": [0, 100]}
    assert "set the simulated price 0.0% of the time" in panel.power.sentence.plain
    assert "output gap was 100 MWh" in panel.power.sentence.plain

    analyst.click_row(panel.firms, 1)
    assert panel.sentence.plain.startswith(RIVAL)
    assert "set the simulated price 100.0% of the time" in panel.power.sentence.plain
    workspace.select_subject(resource="Mid")
    outages = analyst.look_at("Participants", "Outages")
    assert not outages.sentence.links
    analyst.click_row(outages.table, 0)
    assert [link.text for link in outages.sentence.links] == ["See the offer of Top."]
    assert (workspace.selection.resource, workspace.selection.time) == ("Top", midnight + 5 * 3600)

    analyst.click_row(panel.firms, 0)
    episodes = analyst.look_at("Participants", "Episodes")
    analyst.click_row(episodes.table, 0)
    assert (workspace.view.run.id, workspace.selection.resource) == (1, UNIT)
    assert workspace.selection.time == midnight + 3600


def test_proxy_costs_are_one_step_from_an_empty_mark_up_and_can_be_undone(analyst, folder, tmp_path):
    """Gas at $2 costs 6.226 × 2 + 3.49 = $15.94 to 14 × 2 + 12 = $40, and a gas unit is then marginal all day."""
    (folder / "costs.csv").unlink()
    api.import_files(path := tmp_path / "bare.olcase", folder)
    api.dispatch(path)
    analyst.open(path)
    assert analyst.look_at("Data", "Overview").proxies.isVisible()
    panel = analyst.look_at("Structure", "Mark-up")
    assert "not known" in panel.sentence.plain

    panel.proxies.click()
    analyst.wait()
    dialog = analyst.window.findChild(ProxyCostsDialog)
    [gas] = (each for each in dialog.fuels if each.name == "gas")
    gas.low.setValue(2)
    assert not dialog.apply.isEnabled()
    gas.unit.setCurrentText("USD/MMBtu")
    dialog.apply.click()
    analyst.wait()
    assert "paid a simulated $62.50 on average. With offers at proxy costs it would have paid $15.94 to $40.00" in (
        panel.sentence.plain
    )
    assert "78% has no cost or proxy" in panel.caveats.plain
    assert panel.hours.rows["time"].iloc[0] == analyst.workspace.view.clock.start + 3600

    analyst.window.tasks.undo()
    analyst.wait()
    assert api.read_table(path, "proxy_costs").empty
    assert [link.text for link in panel.caveats.links] == ["Run again to use them."]
