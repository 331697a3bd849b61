"""The window never takes the lack of a stored row for a pass."""

import numpy as np
import pytest

from storage import api
from tests.storage.three_units import ONTARIO, SAMPLES, copied

pytestmark = pytest.mark.slow

HOUR = 3600


@pytest.fixture
def hydro(tmp_path):
    """Two days of one plant, with no past ratio. The first day's price is under the $50 screen."""
    hours = [(f"2025-01-0{day}T{hour:02}:00", price) for day, price in ((6, 40), (7, 80)) for hour in range(24)]
    tables = {
        "resources": "resource,participant,fuel,capacity_mw,energy_limited\nFalls,Alder,hydro,50,true\n",
        "prices": "time,price\n" + "".join(f"{time},{price}\n" for time, price in hours),
        "schedules": "time,resource,mw\n" + "".join(f"{time},Falls,10\n" for time, _ in hours),
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
    api.import_files(tmp_path / "hydro.olcase", *tmp_path.glob("*.csv"))
    return tmp_path / "hydro.olcase"


def test_a_run_that_could_test_nothing_says_so_everywhere(analyst, hydro):
    analyst.open(hydro)
    analyst.run(ONTARIO)
    window, findings = analyst.window, analyst.look_at("Findings")
    assert findings.headline.plain.startswith("Nothing could be tested")
    assert "Nothing could be tested" in window.status.message.text()
    assert window.run_bar.tested.text() == "Nothing tested"
    assert "Import pre-dispatch prices" in analyst.look_at("Findings", "Episodes").message.text()


@pytest.mark.parametrize(
    ("day", "verdict", "answer"),
    [
        (0, "Exempt. No price of the day is above", "Not tested"),
        (1, "Untestable. Too few", "Not flagged, but not cleared"),
    ],
)
def test_water_and_why_not_give_the_days_own_outcome(analyst, hydro, day, verdict, answer):
    api.run(hydro, ONTARIO)
    analyst.open(hydro)
    analyst.workspace.select_subject(resource="Falls", time=analyst.workspace.view.clock.start + 24 * HOUR * day)
    water = analyst.look_at("Water")
    assert verdict in water.verdict.said.text()
    assert "none of the 1 test could be applied. Too few past ratios (1)." in water.headline.text()
    assert analyst.look_at("Findings", "Why not?").answer.text().startswith(answer)


def test_every_page_shows_a_run_of_the_last_release(analyst, tmp_path):
    analyst.open(copied(SAMPLES / "consulted-0.2.0.olcase", tmp_path))
    assert analyst.window.run_bar.tested.text() == "Outdated run"
    for _ in analyst.every_page():
        assert analyst.window.notice.text == ""


def test_a_mistyped_year_leaves_the_charts_on_the_real_days(analyst, case, tmp_path):
    (tmp_path / "stray.csv").write_text("time,load_mw\n2052-01-06T05:00,650\n")
    api.import_files(case, tmp_path / "stray.csv")
    api.run(case, ONTARIO)
    analyst.open(case)
    view, prices = analyst.workspace.view, analyst.look_at("Prices", "Prices")
    for chart in prices.timeline, prices.heat:
        assert np.diff(chart.plot.viewRange()[0]) == pytest.approx(24 * HOUR)
    by_day = prices.heat.data.set_index("Date")
    assert (by_day.loc["2025-01-06", 2], by_day.loc["2052-01-06", 6], by_day.count().sum()) == (120, 60, 25)
    assert view.hour_at(view.clock.start + 1000 * HOUR) == view.clock.start + 23 * HOUR
    for _ in analyst.every_page():
        assert analyst.window.notice.text == ""
