"""The selected finding as a page to read: each test with its figures, threshold, formula and clause."""

import sys
from collections.abc import Hashable
from functools import partial
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from PySide6.QtCore import QEvent
from PySide6.QtGui import QHelpEvent, QTextOption
from PySide6.QtWidgets import QTextBrowser, QToolTip

from engine.formatting import first_few
from engine.parameters import Rulebook, TestSpec
from gui import theme
from gui.charts.chart import pale
from gui.charts.prices import where
from gui.model import glossary
from gui.model.evidence import Evidence
from gui.model.formatting import MISSING, cell, formula, hour_in_words, in_unit, moment, money, number
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.panels.findings.markup import coloured, figure_grid, heading, paragraph, price_bars, table
from gui.widgets.labels import tip, unbroken
from gui.widgets.layout import boxed, column
from storage.text.labels import PRESUMPTION, spans_within_hour, words

_MAX_ROWS = 6
_NOBODY = "Select a row, or a participant above, to see the evidence."
_NOTHING_KEPT = (
    "This participant has no finding in this hour. “Why not?” says whether it passed the tests, was exempt, or could "
    "not be tested."
)


def _sum(amount: float) -> str:
    return cell(amount, "", "money", "")


def _leading(rows: pd.DataFrame, selected: str, most: int) -> pd.DataFrame:
    """The first rows, and the selected resource's wherever it comes."""
    return rows[(np.arange(len(rows)) < most) | (rows["resource"] == selected)]


def _more(rows: pd.DataFrame, most: int) -> str:
    return paragraph(f'<a href="#all">Show all {len(rows):,}</a>') if len(rows) > most else ""


class Page:
    """It touches no widget, and takes longer to write than to show, so it is made on a background thread."""

    def __init__(self, view: RunView, selection: Selection) -> None:
        self.evidence = Evidence.of(view, selection)
        self.markup = partial(_page, view, selection, self.evidence)
        self.short = self.markup(_MAX_ROWS)


class EvidenceBox(QTextBrowser):
    def __init__(self) -> None:
        super().__init__(openLinks=False)
        self.document().setDocumentMargin(10)
        # A narrow page scrolls sideways rather than break a figure in two.
        self.setWordWrapMode(QTextOption.WrapMode.WordWrap)
        self.card = boxed(column(self, margin=2), "card")
        self._shown: Page | None = None
        self.setAccessibleName("Evidence")
        self.anchorClicked.connect(self._show_all)

    def set_page(self, page: Page) -> None:
        self._shown = page
        self.setHtml(page.short)

    def _show_all(self) -> None:
        if self._shown:
            place = self.verticalScrollBar().value()
            self.setHtml(self._shown.markup(sys.maxsize))
            self.verticalScrollBar().setValue(place)

    def viewportEvent(self, event: QEvent) -> bool:
        if not isinstance(event, QHelpEvent):
            return super().viewportEvent(event)
        cursor = self.cursorForPosition(event.pos())
        terms = glossary.terms_in(cursor.block().text(), at=cursor.positionInBlock())
        QToolTip.showText(event.globalPos(), tip("", terms), self)
        return True


def _page(view: RunView, selection: Selection, evidence: Evidence, most: int) -> str:
    if evidence.finding is not None:
        parts = [_headline(view, evidence.finding, most)]
    elif len(evidence.tests):
        parts = [
            f"<h3>{escape(selection.participant)}: no finding</h3>",
            paragraph(coloured("quiet", hour_in_words(selection.time, view.timezone))),
        ]
    else:
        return paragraph(coloured("quiet", _NOTHING_KEPT if selection.participant else _NOBODY))
    specs = view.run.rulebook.tests if view.run.rulebook else {}
    tests = [
        (specs[str(name)], rows) for name, rows in _clearest(evidence.tests, view.timezone).groupby("test", sort=False)
    ]
    parts.append(_tests_in_short(tests, selection.resource))
    if evidence.finding is not None:
        parts.append(_remarks(evidence.finding))
    parts += [_test(spec, rows, selection.resource, most, view.run.rulebook) for spec, rows in tests]
    price = "Price, weighted by load" if view.has_branches and len(view.mitigation) else "Price"
    parts += [
        *(_steps(steps, price, len(evidence.counterfactuals) > 1) for steps in evidence.counterfactuals),
        _gains(evidence.gains, selection.resource, most),
        _payments(evidence.payments, selection.resource, most),
        _outages(view, evidence.outages),
        _factors(evidence.factors),
    ]
    if evidence.finding is not None:
        parts.append(heading("") + paragraph(coloured("quiet", f"{PRESUMPTION} Key {evidence.finding['key']}.")))
    return "".join(parts)


def _headline(view: RunView, finding: "pd.Series[Any]", most: int) -> str:
    daily = finding["hours"] > 1
    when = view.horizon.in_words(view.day(finding["time"])) if daily else hour_in_words(finding["time"], view.timezone)
    when = when[0].upper() + when[1:]
    doubt = " (not reliable, but admitted)" if finding["admitted"] else " (not reliable)"
    mark = "" if finding["reliable"] else coloured("threshold", doubt)
    parts = [
        f'<h3 style="margin-bottom:0">{escape(finding["participant"])}: {escape(words(finding["kind"]))}{mark}</h3>',
        paragraph(coloured("quiet", f"{when} · {first_few(finding['resources'].split('; '), most, '; ')}")),
    ]
    if pd.isna(finding["impact"]):
        return "".join(parts) + figure_grid(["Cost to load"], [_sum(finding["cost_to_load"])]) * bool(
            pd.notna(finding["cost_to_load"])
        )
    ahead = view.run.rulebook and view.run.rulebook.in_pre_dispatch(finding["kind"])
    span = f"{view.horizon.name.capitalize()}'s"
    price = f"{span} mean price" if daily else "Pre-dispatch price" if ahead else "Price"
    bars = (
        ("Published", finding["published_price"], pale("published", 0.5)),
        ("Simulated", finding["price"], "offered"),
        ("Competitive", finding["competitive_price"], "competitive"),
    )
    figures = {f"Impact, {span.lower()} sum" if daily else "Impact": money(finding["impact"])}
    sums = {"Cost to load": "cost_to_load", "Gain": "profit_gain", "Efficiency loss": "efficiency_loss"}
    figures |= {caption: _sum(finding[name]) for caption, name in sums.items()}
    if view.run.calibrate:
        added = finding["missing_supply_mw"]
        figures["Missing supply" + ", all zones" * bool(view.zones)] = (
            in_unit(round(added, 0), "MW") if added else "None added"
        )
    parts += [paragraph(f"<b>{escape(price + where(finding['zone']))}</b>"), price_bars(bars)]
    return "".join([*parts, figure_grid(list(figures), list(figures.values()))])


def _remarks(finding: "pd.Series[Any]") -> str:
    """How well the simulation is borne out, and the finding's caveats."""
    error, checked = (
        money(abs(finding["replication_error"])),
        "The case has no published price to check the simulation against.",
    )
    if pd.notna(finding["published_price"]):
        summed = ", summed like the impact" * bool(finding["hours"] > 1)
        checked = f"The simulation is {error} from the published price{summed}."
    elif pd.notna(finding["replication_error"]):
        checked = f"No price is published for its bus. The simulated system price is {error} from the published one."
    remarks = ("quiet", checked * bool(pd.notna(finding["impact"]))), ("threshold", finding["caveats"])
    return "".join(paragraph(coloured(role, text)) for role, text in remarks if text)


def _clearest(tests: pd.DataFrame, timezone: str) -> pd.DataFrame:
    """For each test and resource, the band and period furthest past its threshold.

    `during` gives the times within the hour that came out alike, and `period` the row's own if that is only a part.
    """
    past, rows = (tests["value"] - tests["threshold"]).fillna(0), []
    for _, own in tests.groupby(["test", "resource"], sort=False):
        row = own.loc[[past[own.index].idxmax()]]
        alike = own[own["outcome"] == row["outcome"].item()]
        during, period = (spans_within_hour(each, timezone) for each in (alike, row))
        rows.append(row.assign(during=during, period=f"as in {period}" * (period != during)))
    return pd.concat(rows) if rows else tests


def _told(rows: pd.DataFrame, selected: str) -> "pd.Series[Any]":
    return rows.iloc[int((rows["resource"] == selected).argmax())]


def _tests_in_short(tests: list[tuple[TestSpec, pd.DataFrame]], selected: str) -> str:
    """One line to a test, with the selected resource's figures where it has several."""
    lines = []
    for spec, rows in tests:
        told = _told(rows, selected)
        figures = (
            _sum(told[name]) if spec.unit == "$" else in_unit(told[name], spec.unit).removesuffix("/MWh")
            for name in ("value", "threshold")
        )
        lines.append([spec.title, *figures, words(told["outcome"])])
    roles = {words(outcome): role for outcome, role in theme.OUTCOMES.items()}
    return table(["Test", "Value", "Threshold", "Outcome"], lines, roles) if lines else ""


def _test(spec: TestSpec, rows: pd.DataFrame, selected: str, most: int, rulebook: Rulebook | None) -> str:
    outcomes = " &nbsp; ".join(
        f"<b>{coloured(theme.OUTCOMES[outcome], words(outcome))}</b>" for outcome in rows["outcome"].unique()
    )
    parts = [heading(spec.title, f"{coloured('quiet', spec.clause)} &nbsp; {outcomes}")]
    told = _told(rows, selected)
    subject = ", ".join(filter(None, [told["resource"], _range(told), told["during"], told["period"]]))
    parts.append(paragraph((f"<i>{escape(subject)}.</i> " if subject else "") + escape(unbroken(told["reason"]))))
    if len(rows) > 1:
        rows = (
            rows.loc[(rows["threshold"] - rows["value"]).sort_values(kind="stable").index] if len(rows) > most else rows
        )
        lines = [
            [
                ", ".join(filter(None, [row["resource"] or "Portfolio", row["during"]])),
                _range(row),
                *(in_unit(row[name], spec.unit) for name in ("value", "threshold")),
            ]
            for row in _leading(rows, selected, most).to_dict("records")
        ]
        parts.append(
            table(["Resource", "Clearest range" if rows["to_mw"].notna().any() else "", "Value", "Threshold"], lines)
            + _more(rows, most)
        )
    return "".join([*parts, paragraph(coloured("quiet", formula(spec, rulebook)))])


def _range(row: "pd.Series[Any] | dict[Hashable, Any]") -> str:
    return "" if pd.isna(row["to_mw"]) else f"{number(row['from_mw'], trim=True)} to {in_unit(row['to_mw'], 'MW')}"


def _steps(steps: pd.DataFrame, price: str, several: bool) -> str:
    if steps["price"].isna().all():
        return ""
    daily = steps["time"].nunique() > 1
    means = steps.select_dtypes("number").mean()
    lines = [
        [name, in_unit(means[figure], unit), in_unit(means[f"competitive_{figure}"], unit)]
        for name, figure, unit in (
            ("1. Pre-dispatch price", "pre_dispatch_price", "$"),
            ("    Net imports, then fixed", "net_imports_mw", "MW"),
            ("2. Real-time price", "price", "$"),
        )
    ]
    if pd.isna(means["pre_dispatch_price"]):
        lines = [[price, *lines[-1][1:]]]
    lines[-1][0] += where(steps["zone"].iloc[0])
    credits = f"The constrained schedule earned {money(means['cmsc'])} of CMSC, which is no part of the gain."
    return (
        heading("The counterfactual" + f", {steps['basis'].iloc[0]}" * several + ", as means over its hours" * daily)
        + table(["Step", "As offered", "Competitive"], lines)
        + (paragraph(escape(credits)) if pd.notna(means["cmsc"]) and abs(means["cmsc"]) >= 0.005 else "")
    )


def _gains(gains: pd.DataFrame, selected: str, most: int) -> str:
    if gains.empty:
        return ""
    gains = gains[gains["test"] == gains["test"].iloc[0]].sort_values("profit_gain", ascending=False)
    sums = ["revenue_gain", "cost_increase", "profit_gain"]
    lines = [
        [row["resource"], number(row["mw"], 1), number(row["competitive_mw"], 1), *(_sum(row[name]) for name in sums)]
        for row in _leading(gains, selected, most).to_dict("records")
    ]
    total = ["Portfolio", MISSING, MISSING, *(_sum(gains[name].sum(skipna=name == "cost_increase")) for name in sums)]
    head = ["Resource", "MWh", "Competitive", "Revenue", "Cost", "Gain"]
    head_line = heading("Who gained", coloured("quiet", "as offered less counterfactual"))
    return head_line + table(head, [*lines, total]) + _more(gains, most)


def _payments(payments: pd.DataFrame, selected: str, most: int) -> str:
    lines = [
        [f"{row['resource']}, {name}", *(show(row[prefix + figure]) for prefix in ("", "mitigated_"))]
        for row in _leading(payments, selected, most).to_dict("records")
        for name, figure, show in (
            ("MWh", "mwh", number),
            ("energy", "payment", money),
            ("make-whole", "make_whole", money),
        )
        if figure != "make_whole" or row["make_whole"] or row["mitigated_make_whole"]
    ]
    head_line = heading("Output and payments", coloured("quiet", "over the whole day"))
    return head_line + table(["Resource", "As offered", "Mitigated"], lines) + _more(payments, most) if lines else ""


def _outages(view: RunView, outages: pd.DataFrame) -> str:
    lines = [
        [
            row["resource"],
            moment(row["start"], view.timezone),
            f"{row['hours_cleared']:.0f} of {row['hours']:.0f}",
            f"With {row['gain_counted_with']}" if row["gain_counted_with"] else money(row["profit_gain"]),
        ]
        for row in outages.to_dict("records")
    ]
    head = ["Resource", "From", "Hours cleared", "Portfolio's gain"]
    cut = "; ".join(outages["resource"][~outages["whole"]])
    shared = "Units that were forced out together are restored together, so their gain is given once."
    caveat = f"The outage of {cut} lasts longer than the time counted here. These figures cover only the part shown."
    head_line = heading("Over the outage, cut short" if cut else "Over the whole outage")
    remarks = [("quiet", shared)] * (len(lines) > 1) + [("threshold", caveat)] * bool(cut)
    return head_line + table(head, lines) + "".join(paragraph(coloured(*each)) for each in remarks) if lines else ""


def _factors(factors: pd.DataFrame) -> str:
    lines = [
        paragraph(
            coloured(
                "threshold" if row["marked"] else "quiet",
                f"{row['plant']}, {words(row['factor']).lower()}: {row['explanation']}",
            )
        )
        for row in factors.to_dict("records")
    ]
    return heading("Other factors", coloured("quiet", "those in colour are unusual")) + "".join(lines) if lines else ""
