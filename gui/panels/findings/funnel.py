"""How far the period got through each track of tests, and how every test came out."""

from engine.formatting import counted
from engine.progress import Progress
from gui.background.threads import Jobs
from gui.charts.chart import Chart
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace
from gui.panels.base import RulebookPanel
from gui.widgets.layout import beside
from gui.widgets.table import Table
from storage.text.labels import words


class FunnelPanel(RulebookPanel[None]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.chart = Chart("%", "% of the period", y_title="Step")
        self.counts = Table("Every outcome, counted by unit, plant or participant and by hour or day", wrap=True)
        self.set_content(beside((self.chart, 2), (self.counts, 3)))

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> None:
        """The view already holds both tables."""

    def draw(self, view: RunView, selection: Selection, data: None) -> None:
        self.counts.explain_tests(view.run.rulebook)
        self.counts.set_rows(
            view.counts,
            {"count": "count"},
            view.timezone,
            "test outcome count reason",
            "Nothing was tested.",
            about="counts",
        )
        chart = self.chart
        chart.begin("What was left after each step")
        names: list[tuple[float, str]] = []
        message: dict[int, str] = {}
        place = 0
        for track, steps in view.funnel.groupby("track", sort=False):
            chart.text(str(track), 0, place - 0.1, "ink")
            shares = 100 * steps["count"].to_numpy() / max(steps["count"].iloc[0], 1)
            places = range(place - 1, place - 1 - len(steps), -1)
            chart.flat_bars(places, shares, ["offered"] * (len(steps) - 1) + ["finding"])
            for at, share, (step, count, unit) in zip(
                places, shares, steps[["step", "count", "unit"]].to_numpy(), strict=True
            ):
                names.append((at, words(step)))
                chart.text(counted(count, unit.removesuffix("s")), share, at, "quiet")
                message[at] = f"{track}, {step}: {count:,.0f} {unit}, {share:.1f}% of the period"
            place -= len(steps) + 1
        chart.key("Left after the step", "offered")
        chart.key("With a finding", "finding")
        chart.name_rows(names)
        if message:
            chart.describe, chart.data = lambda _, y: message.get(round(y), ""), view.funnel
        chart.finish("The case holds nothing that this rulebook tests.", x=(0, 125), y=(place + 0.3, 0.6))
