"""The selected finding as a page to read: each test with its figures, threshold, formula and clause."""

import sys
from collections.abc import Hashable, Iterable, Sequence
from functools import partial
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from PySide6.QtCore import QEvent
from PySide6.QtGui import QHelpEvent, QTextOption
from PySide6.QtWidgets import QTextBrowser, QToolTip

from engine.formatting import first_few
from engine.parameters import TestSpec
from gui import theme
from gui.charts.prices import where
from gui.model import glossary
from gui.model.evidence import Evidence
from gui.model.formatting import MISSING, cell, hour_in_words, in_unit, moment, money, number
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.widgets.labels import tip, unbroken
from gui.widgets.layout import boxed, column
from storage.text.labels import PRESUMPTION, spans_within_hour, words

_MAX_ROWS = 6
_NOTHING_KEPT = (
    "This participant has no finding in this hour. “Why not?” says whether it passed the tests, was exempt, or could "
    "not be tested."
)


def _coloured(role: str, text: str) -> str:
    return f'<span style="color:{theme.code(role)}">{escape(text)}</span>'


def _heading(text: str, after: str = "") -> str:
    return f'<p style="margin-top:14px; margin-bottom:3px"><b>{escape(text)}</b> &nbsp; {after}</p>'


def _line(markup: str) -> str:
    return f'<p style="margin-top:3px; margin-bottom:3px">{markup}</p>'


def _table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str], role: str) -> str:
        style = f"border-bottom:1px solid {theme.code('rule')}; padding:2px 4px"
        return "".join(
            f'<td align="{"right" if index else "left"}" style="{style}">{_coloured(role, text)}</td>'
            for index, text in enumerate(cells)
        )

    body = "".join(f"<tr>{line(cells, 'ink')}</tr>" for cells in rows)
    return f'<table width="99%" style="border-collapse:collapse"><tr>{line(head, "quiet")}</tr>{body}</table>'


def _figures(captions: Sequence[str], figures: Sequence[str]) -> str:
    """Three to a line, each over its caption."""
    cells = [
        f'<td width="33%" style="padding:2px 6px 2px 0"><b>{escape(figure)}</b><br>{_coloured("quiet", caption)}</td>'
        for caption, figure in zip(captions, figures, strict=True)
    ]
    lines = "".join(f"<tr>{''.join(cells[start : start + 3])}</tr>" for start in range(0, len(cells), 3))
    return f'<table width="99%" cellspacing="0">{lines}</table>'


def _sum(amount: float) -> str:
    return cell(amount, "", "money", "")


def _leading(rows: pd.DataFrame, selected: str, most: int) -> pd.DataFrame:
    """The first rows, and the selected resource's wherever it comes."""
    return rows[(np.arange(len(rows)) < most) | (rows["resource"] == selected)]


def _more(rows: pd.DataFrame, most: int) -> str:
    return _line(f'<a href="#all">Show all {len(rows):,}</a>') if len(rows) > most else ""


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
            _line(_coloured("quiet", hour_in_words(selection.time, view.timezone))),
        ]
    else:
        return _line(_coloured("quiet", _NOTHING_KEPT))
    specs = view.run.rulebook.tests if view.run.rulebook else {}
    for name, rows in _clearest(evidence.tests, view.timezone).groupby("test", sort=False):
        parts.append(_test(specs[str(name)], rows, selection.resource, most))
    price = "Price, weighted by load" if view.has_branches and len(view.mitigation) else "Price"
    parts += [
        *(_steps(steps, price, len(evidence.counterfactuals) > 1) for steps in evidence.counterfactuals),
        _gains(evidence.gains, selection.resource, most),
        _payments(evidence.payments, selection.resource, most),
        _outages(view, evidence.outages),
        _factors(evidence.factors),
    ]
    if evidence.finding is not None:
        parts.append(_heading("") + _line(_coloured("quiet", f"{PRESUMPTION} Key {evidence.finding['key']}.")))
    return "".join(parts)


def _headline(view: RunView, finding: "pd.Series[Any]", most: int) -> str:
    daily = finding["hours"] > 1
    when = view.horizon.in_words(view.day(finding["time"])) if daily else hour_in_words(finding["time"], view.timezone)
    when = when[0].upper() + when[1:]
    ahead = view.run.rulebook and view.run.rulebook.in_pre_dispatch(finding["kind"])
    price = "Mean price" if daily else "Pre-dispatch" if ahead else "Price"
    head = [
        price + where(finding["zone"]),
        "Competitive",
        "Summed impact" if daily else "Impact",
        "Cost to load",
        "Gain",
        "Efficiency loss",
    ]
    sums = [_sum(finding[name]) for name in ("cost_to_load", "profit_gain", "efficiency_loss")]
    checked = "The case has no published price to check the simulation against."
    if pd.notna(finding["published_price"]):
        checked = (
            f"The published price is {money(finding['published_price'])}, and the simulation is "
            f"{money(abs(finding['replication_error']))} from it{', summed like the impact' if daily else ''}."
        )
    elif pd.notna(finding["replication_error"]):
        checked = (
            "No price is published for its bus. The simulated system price is "
            f"{money(abs(finding['replication_error']))} from the published one."
        )
    figures = [*(money(finding[name]) for name in ("price", "competitive_price", "impact")), *sums]
    if view.run.calibrate:
        added = finding["missing_supply_mw"]
        head, figures = (
            [*head, "Missing supply" + ", all zones" * bool(view.zones)],
            [*figures, in_unit(round(added, 0), "MW") if added else "None added"],
        )
    doubt = " (not reliable, but admitted)" if finding["admitted"] else " (not reliable)"
    mark = "" if finding["reliable"] else _coloured("threshold", doubt)
    return "".join(
        [
            f"<h3>{escape(finding['participant'])}: {escape(words(finding['kind']))}{mark}</h3>",
            _line(_coloured("quiet", f"{when} · {first_few(finding['resources'].split('; '), most, '; ')}")),
            _figures(head, figures) + _line(_coloured("quiet", checked))
            if pd.notna(finding["impact"])
            else _figures(head[3:4], sums[:1]) * bool(pd.notna(finding["cost_to_load"])),
            _line(_coloured("threshold", finding["caveats"])) if finding["caveats"] else "",
        ]
    )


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


def _test(spec: TestSpec, rows: pd.DataFrame, selected: str, most: int) -> str:
    outcomes = " &nbsp; ".join(
        f"<b>{_coloured(theme.OUTCOMES[outcome], words(outcome))}</b>" for outcome in rows["outcome"].unique()
    )
    parts = [_heading(spec.title, f"{_coloured('quiet', spec.clause)} &nbsp; {outcomes}")]
    told = rows.iloc[int((rows["resource"] == selected).argmax())]
    subject = ", ".join(filter(None, [told["resource"], _range(told), told["during"], told["period"]]))
    parts.append(_line((f"<i>{escape(subject)}.</i> " if subject else "") + escape(unbroken(told["reason"]))))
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
            _table(["Resource", "Clearest range" if rows["to_mw"].notna().any() else "", "Value", "Threshold"], lines)
            + _more(rows, most)
        )
    return "".join([*parts, _line(_coloured("quiet", spec.formula))])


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
        _heading("The counterfactual" + f", {steps['basis'].iloc[0]}" * several + ", as means over its hours" * daily)
        + _table(["Step", "As offered", "Competitive"], lines)
        + (_line(escape(credits)) if pd.notna(means["cmsc"]) and abs(means["cmsc"]) >= 0.005 else "")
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
    heading = _heading("Who gained", _coloured("quiet", "as offered less counterfactual"))
    return heading + _table(head, [*lines, total]) + _more(gains, most)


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
    heading = _heading("Output and payments", _coloured("quiet", "over the whole day"))
    return heading + _table(["Resource", "As offered", "Mitigated"], lines) + _more(payments, most) if lines else ""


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
    heading = _heading("Over the outage, cut short" if cut else "Over the whole outage")
    remarks = [("quiet", shared)] * (len(lines) > 1) + [("threshold", caveat)] * bool(cut)
    return heading + _table(head, lines) + "".join(_line(_coloured(*each)) for each in remarks) if lines else ""


def _factors(factors: pd.DataFrame) -> str:
    lines = [
        _line(
            _coloured(
                "threshold" if row["marked"] else "quiet",
                f"{row['plant']}, {words(row['factor']).lower()}: {row['explanation']}",
            )
        )
        for row in factors.to_dict("records")
    ]
    return (
        _heading("Other factors", _coloured("quiet", "those in colour are unusual")) + "".join(lines) if lines else ""
    )
