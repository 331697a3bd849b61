"""Energy-limited plants: the ratio against its limits, their schedules under the price, and other causes."""

from dataclasses import dataclass

import pandas as pd
from PySide6.QtCore import Qt

from engine import rulebooks
from engine.formatting import counted, listed
from engine.market.tables import PRE_DISPATCH, REAL_TIME
from engine.market.time_axis import HOUR, day_start
from engine.parameters import CONDUCT, IMPACT, WATER, Step
from engine.progress import Progress
from engine.results.tables import TRIGGERED
from engine.views import offers
from gui.background.threads import Jobs
from gui.charts import prices
from gui.charts.chart import Chart
from gui.model.empty import Empty, Remedy
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace
from gui.panels.base import RulebookPanel
from gui.widgets.labels import tip
from gui.widgets.layout import above, beside, boxed, column, label
from gui.widgets.table import Table
from storage.services import tables
from storage.text.labels import words

_NOT_FOLLOWED_UP = "This is worked out only where a plant triggers the conduct test."


def _tests(view: RunView, step: Step) -> list[str]:
    return view.run.rulebook.tests_of(step, subject=WATER) if view.run.rulebook else []


@dataclass(frozen=True)
class _Water:
    plant: str
    days: pd.DataFrame
    low: pd.DataFrame
    """The ratios that were low in real time."""
    ratios: pd.DataFrame
    factors: pd.DataFrame
    schedules: pd.DataFrame
    revised: pd.DataFrame
    impact: pd.DataFrame


def _spanned(view: RunView, rows: pd.DataFrame) -> pd.DataFrame:
    """Dated rows, with the start and end of their horizon."""
    start = view.midnights(rows["date"])
    ends = {time: day_start(view.horizon.start(view.day(time), 1), view.timezone) for time in start.unique()}
    return rows.assign(start=start, end=start.map(ends).astype(float))


def _plant(view: RunView, selection: Selection) -> str:
    """The selected one, or else one that was low that day, or else the first."""
    tests, resources = view.table("tests"), view.resources(selection.time)
    low = tests[tests["test"].isin(_tests(view, CONDUCT))]
    likely = [
        *resources.plant[resources.energy_limited & (resources.names == selection.resource)],
        *low["resource"][low["time"] == view.horizon_span(selection.time)[0]],
        *resources.plant[resources.energy_limited],
        *low["resource"],
    ]
    return next(iter(likely), "")


class _Verdict(RulebookPanel[str]):
    """How the selected plant came out. A run stores only those that were low, so any other is worked out again,
    which takes a moment: the charts do not wait for it."""

    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.said = label(wrap=True)
        self.set_content(self.said)
        self.speak_from_the_corner(0)
        self.said.setAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignTop)
        self.setFixedHeight(2 * self.fontMetrics().lineSpacing() + 2)

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> str:
        plant, start = _plant(view, selection), view.horizon_span(selection.time)[0]

        def own(tests: pd.DataFrame) -> pd.DataFrame:
            of_plant = (tests["resource"] == plant) & (tests["time"] == start)
            return tests.loc[of_plant & tests["test"].isin(_tests(view, CONDUCT)), :]

        rows, remarks = own(view.table("tests")), []
        if rows.empty:
            resources = view.resources(selection.time)
            owners = resources.portfolio[resources.energy_limited & resources.active & (resources.plant == plant)]
            tests = view.explained(selection.time, progress, next(iter(owners), ""))["tests"]
            rows, remarks = own(tests), tables.other_version(view.run)
        message = [f"{words(outcome)}. {reason}" for outcome, reason in rows[["outcome", "reason"]].to_numpy()]
        when = view.horizon.in_words(view.day(start)) if view.horizon.extended else view.day(start)
        return " ".join([f"{plant}, {when}:", *(message or ["Not tested."]), *remarks])

    def draw(self, view: RunView, selection: Selection, data: str) -> None:
        self.said.setText(data)
        self.said.setToolTip(tip(data))


class WaterPanel(RulebookPanel[_Water]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.days, self.ratios = Chart("plants", y_title="Plants"), Chart("%", y_title="WAER (%)")
        self.price, self.schedules, self.impact = Chart("$/MWh"), Chart("MW"), Chart("$/MWh")
        self.low, self.factors = Table("Low plant-days"), Table("Other factors", wrap=True)
        self.price.zoom_along_time(self.schedules, self.impact)
        self.days.tick_by_day()
        self.ratios.tick_by_day()
        self._low, self._plant = pd.DataFrame(), ""
        self.low.chosen.connect(lambda row: workspace.select_subject(resource=row["resource"], time=row["time"]))
        self.days.clicked.connect(self._clicked_day)
        for chart in self.ratios, self.price, self.schedules, self.impact:
            chart.clicked.connect(lambda x, _: workspace.select_subject(resource=self._plant, time=x))
        self.headline, self.verdict = label(wrap=True), _Verdict(workspace, jobs)
        body = beside(
            (above((self.days, 2), (self.low, 3)), 13),
            (above((self.ratios, 1), (self.factors, 1)), 11),
            (above((self.price, 1), (self.schedules, 1), (self.impact, 1)), 10),
        )
        self.set_content(boxed(column(self.headline, self.verdict, body, grow=body, gap=4)))

    def lacks(self, view: RunView) -> str:
        if view.run.rulebook and not _tests(view, CONDUCT):
            able = listed(f"“{each.title}”" for each in rulebooks.shipped() if "waer" in each.tables)
            return f"This rulebook has no water tests. Run {able} to see them."
        if not view.counts["test"].isin(_tests(view, CONDUCT)).any():
            return super().lacks(view) or Empty("No resource is marked as energy-limited.", Remedy.EDIT)
        return ""

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> _Water:
        tests, plant = view.table("tests"), _plant(view, selection)
        low = tests[tests["test"].isin(_tests(view, CONDUCT))]
        low = low.assign(
            date=[f"{view.day(time)}" + f" {view.day(time):%a}" * (not view.horizon.extended) for time in low["time"]],
            triggered=low["outcome"] == TRIGGERED,
        )
        start, end = view.horizon_span(selection.time)
        with view.observed(selection.time) as observed:
            schedules = offers.water_hours(observed, plant, view.horizon)

        def own(name: str, *span: float) -> pd.DataFrame:
            rows = view.table(name, *span)
            return rows[rows["plant"] == plant]

        factors, revised, steps = (
            own("water_factors"),
            own("reallocation", start, end),
            view.table("counterfactuals", start, end),
        )
        return _Water(
            plant,
            _spanned(view, view.table("water_days")),
            low,
            _spanned(view, pd.concat([own("waer_history"), own("waer")])),
            factors[factors["date"] == view.day(start).isoformat()].sort_values(
                "marked", ascending=False, kind="stable"
            ),
            schedules,
            revised,
            steps[steps["test"].isin(_tests(view, IMPACT)) & steps["participant"].isin(revised["participant"])],
        )

    def draw(self, view: RunView, selection: Selection, data: _Water) -> None:
        self._low, self._plant, zone, day = data.low, data.plant, view.timezone, view.horizon_span(selection.time)
        kinds, titles = (
            {"value": "percent", "threshold": "percent"},
            {"resource": "Plant", "value": "WAER", "threshold": "Limit"},
        )
        name, extended = view.horizon.name, view.horizon.extended
        self.headline.setText(f"{view.headline.of_subject(WATER)} {view.horizon.notice}".strip())
        self.low.set_title(f"Low plant-{name}s")
        compared = data.days["plants_tested"].sum()
        empty = (
            f"No ratio was unusually low in the {counted(compared, f'plant-{name}')} that had a limit to hold it to."
        )
        self.low.set_rows(
            data.low, kinds, zone, "date resource value threshold outcome", empty, titles, about="low_days"
        )
        self.low.mark((data.low["time"] == day[0]) & (data.low["resource"] == data.plant))
        shown = "factor marked explanation"
        self.factors.set_rows(data.factors, "water_factors", zone, shown, _NOT_FOLLOWED_UP, {"marked": "Unusual"})

        chart, days = self.days, data.days
        chart.begin(f"Plants low {'in' if extended else 'on'} the same {name}", zone)
        chart.bars("Low in real time", days["start"], days["end"], days["plants_low"], "faint")
        chart.bars("Triggered", days["start"], days["end"], days["plants_triggered"], "finding")
        chart.shade(*day)
        chart.finish("No plant was tested.", view.key, including=[0, 5])
        self._draw_ratios(view, data, day)
        self._draw_day(view, selection, data)

    def _draw_ratios(self, view: RunView, data: _Water, day: tuple[int, int]) -> None:
        chart = self.ratios
        real, ahead = (data.ratios[data.ratios["stage"] == stage] for stage in (REAL_TIME, PRE_DISPATCH))
        chart.begin(f"{data.plant}: water allocation efficiency ratio", view.timezone)
        chart.steps("Pre-dispatch", ahead["start"], ahead["end"], ahead["waer"], "faint")
        chart.steps("Real time", real["start"], real["end"], real["waer"], "offered")
        chart.steps("Average", real["start"], real["end"], real["average"], "competitive")
        chart.steps("Limit", real["start"], real["end"], real["threshold"], "threshold", dashed=True)
        triggered = data.low["time"][(data.low["resource"] == data.plant) & data.low["triggered"]]
        marked = real[real["start"].isin(triggered)]
        chart.points("Triggered", marked["start"], marked["end"], marked["waer"], "finding")
        chart.shade(*day)
        chart.finish("The plant has no ratio: it needs whole days of schedules and prices.", (view.key, data.plant))

    def _draw_day(self, view: RunView, selection: Selection, data: _Water) -> None:
        hours, revised, steps, zone = data.schedules, data.revised, data.impact, view.timezone
        start, end, horizon, day = hours["time"], hours["time"] + HOUR, view.horizon, view.day(selection.time)
        self.price.begin(f"Price {'in' if horizon.extended else 'on'} {horizon.in_words(day)}", zone)
        is_published = view.hours["published_price"][view.hours["time"].isin(start)].notna().any()
        name, role = ("Published", "published") if is_published else ("Simulated", "offered")
        self.price.steps(name, start, end, hours["price"], role)
        self.price.steps("Competitive", steps["time"], steps["time"] + HOUR, steps["competitive_price"], "competitive")
        prices.calibration(self.price, view, view.hours[view.hours["time"].isin(start)])
        self.schedules.begin(f"{data.plant}: schedules", zone)
        ran = "Simulated" if hours["simulated"].any() else "Actual"
        self.schedules.bars(ran, start, end, hours["actual_mw"], "offered", alpha=150)
        self.schedules.steps("Ideal", start, end, hours["ideal_mw"], "published", dashed=True)
        self.schedules.steps("Revised", revised["time"], revised["time"] + HOUR, revised["revised_mw"], "competitive")
        self.impact.begin("Hourly price impact, simulated", zone)
        change = steps["price"] - steps["competitive_price"]
        self.impact.bars("As scheduled less revised", steps["time"], steps["time"] + HOUR, change, "finding")
        for chart, empty in (
            (self.impact, "The impact test needs offers and demand." if len(revised) else _NOT_FOLLOWED_UP),
            (self.schedules, f"The plant has no schedule for this {horizon.name}."),
            (self.price, f"There is no price for this {horizon.name}."),
        ):
            chart.finish(
                empty, (view.key, data.plant, horizon.start(day)), view.horizon_span(selection.time), including=[0]
            )

    def _clicked_day(self, x: float, y: float) -> None:
        if view := self.workspace.view:
            low = self._low["resource"][self._low["time"] == view.horizon_span(view.hour_at(x))[0]].tolist()
            self.workspace.select_subject(resource=self._plant if self._plant in low or not low else low[0], time=x)
