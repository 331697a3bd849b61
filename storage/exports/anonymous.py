"""The report for publication, as a document or a workbook: no name or identifier, and no hour."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd

from engine.formatting import counted, number
from engine.parameters import Rulebook
from engine.progress import Progress
from engine.results.tables import RESULTS
from engine.screens.episodes import is_counted
from storage.db.case import Case
from storage.db.consultation.record import SET_APART, in_open_total
from storage.db.runs import Run
from storage.exports import anonymous_tables, overview, sections
from storage.exports import redaction as names
from storage.exports.anonymous_tables import KINDS, ROWS, Figures
from storage.exports.document import Block, Document, Table, Text
from storage.exports.figures import Figure, Range, Wording, day_in_words, range_width
from storage.exports.plots import Plot
from storage.exports.provenance import Provenance
from storage.exports.redaction import Names
from storage.exports.xlsx import contents, table_sheets
from storage.exports.xlsx.book import MUTED, WHOLE, new_book
from storage.exports.xlsx.contents import Listing
from storage.exports.xlsx.page import Page
from storage.services.headlines import Headline, about
from storage.text.labels import PRESUMPTION, words

_TITLE, _HEADING = "Market screening report", "For publication: no participant is named"
_LABELS = "Each participant has a number that means nothing outside this report."
_RANGES = "Prices and costs are given as ranges, so that nobody's offer can be worked out from them."
_CALIBRATED = "Missing supply is the mean over whole days."
_EXACT = "Before you publish it: the report has no ranges, so participants' offers may be read from its prices."


@dataclass(frozen=True)
class Anonymous:
    case: Case
    run: Run
    """Its rulebook has no names in its parameters."""
    rulebook: Rulebook
    wording: Wording
    provenance: Provenance
    ranges: bool
    headline: list[str]
    figures: list[tuple[str, float | Range, str]]
    tables: dict[str, pd.DataFrame]
    notes: list[str]
    names: Names
    warnings: list[str]

    @classmethod
    def of(cls, case: Case, run: Run, rulebook: Rulebook, ranges: bool) -> "Anonymous":
        settings = replace(case.settings(run.revision), name=case.settings().name)
        every = names.in_case(case, run.revision, (*names.OF_OWNERS, *names.OF_PLACES))
        barred = Names(every, {settings.timezone})
        barred.refuse_in_rulebook(rulebook)
        barred.refuse(
            "the market's name or currency", (settings.name, settings.currency), "Change it in the market table."
        )

        episodes, findings = (rows[is_counted(rows)] for rows in (case.result(run, name) for name in ROWS))
        unused = (label for label in (f"Participant {n}" for n in count(1)) if not names.among(label, every))
        labels = dict(zip(episodes["participant"].unique(), unused, strict=False))
        hours = case.result(run, "hours").set_index("time")
        figures = Figures(range_width(rulebook) * ranges, hours["demand_mw"], case.result(run, "overcharges"))
        added = hours["missing_supply_mw"] if run.calibrate else None
        tables = anonymous_tables.of(episodes, findings, labels, figures, settings.timezone, added)
        wording, totals = Wording(settings), overview.figures(case, run)
        behind = {f"{status}_cost_to_load": findings[findings["status"] == status] for status in SET_APART}
        for key, (label, value, kind) in totals.items():
            if kind == "money":
                totals[key] = label, figures.cost(value, behind.get(key, findings[in_open_total(findings)])), kind
            elif value and kind == "price":
                totals[key] = label, figures.price(value), kind

        def total(own: pd.DataFrame) -> str:
            """Even rounded, a sum over its demand would give a price more closely than a range does."""
            cost = figures.cost(own["cost_to_load"].sum(), own)
            return wording.money(cost) if isinstance(cost, Range) else about(cost, settings.money)

        # A run by version 0.2.0 has no wording for publication, and its notes may name an hour.
        notes = case.result(run, "notes")["for_publication"].tolist()
        kept = [note for note in notes if note and not barred.found(note)]
        why = "for naming someone" if all(notes) else "until it is run again"
        warnings = [f"Left out, {why}: {counted(len(notes) - len(kept), 'note')} on the run."] * (
            len(kept) < len(notes)
        )
        steps = overview.funnel(case, run), overview.untested(case, run)
        stored = [cell for rows in steps for cell in rows.to_numpy().ravel() if isinstance(cell, str)]
        barred.refuse_in_finished(stored, rulebook, plain_words=True)
        clean = names.without_names(rulebook, set())
        return cls(
            case,
            replace(run, rulebook=clean),
            clean,
            wording,
            Provenance.of(case, run),
            ranges,
            Headline.of(case, run).in_full(total),
            list(totals.values()),
            tables,
            kept,
            barred,
            warnings + [_EXACT] * (not ranges),
        )

    def document(self) -> Document:
        settings = self.wording.settings
        made = Document(
            _TITLE, _HEADING, self.provenance.footer, settings.synthetic, settings.timezone, list(self._blocks())
        )
        self.names.refuse_in_finished(made.texts(), self.rulebook)
        return made

    @property
    def _conventions(self) -> str:
        return " ".join([_LABELS, *[_RANGES] * self.ranges, *[_CALIBRATED] * self.run.calibrate])

    def _prices(self) -> Plot | None:
        plot = overview.prices(self.case, self.run, self.wording, by_day=True)
        if not (plot and self.ranges):
            return plot
        step = range_width(self.rulebook)
        series = [
            each if each.role == "published" else replace(each, values=[_as_a_range(at, step) for at in each.values])
            for each in plot.series
        ]
        return replace(plot, series=series)

    def _blocks(self) -> Iterator[Block]:
        wording, settings = self.wording, self.wording.settings
        yield from overview.title(settings.name or _TITLE, overview.subject(self.run), settings)
        yield from overview.opening(self.headline, self.figures, self._prices(), wording)
        for heading, episodes in zip((overview.OPEN, overview.APART), _apart(self.tables["episodes"]), strict=True):
            if episodes.empty:
                continue
            yield Text(heading, "heading")
            yield Text(f"{self._conventions} The impact of a day is a sum over its hours.", "quiet")
            cells = [
                (
                    *(number(each["episode"]), each["participant"], words(each["kind"])),
                    *(_days(each["first_day"], each["last_day"]), words(each["status"])),
                    *(wording.money(each["largest_impact"]), wording.money(each["cost_to_load"], 0)),
                    *[number(each.get("missing_supply_mw", np.nan))] * self.run.calibrate,
                )
                for each in episodes.to_dict("records")
            ]
            headings = ["No.", "Participant", "Kind", "When", "Status", "Largest impact", "Cost to load"]
            headings += ["Missing supply, MW"] * self.run.calibrate
            yield Table(headings, cells, range(5, len(headings)))
        yield from overview.cautions(self.notes)
        yield from overview.screening(self.case, self.run)
        yield from sections.rules(self.rulebook, wording)
        yield Text("Where these figures come from", "heading")
        yield Table((), self.provenance.facts)

    def write_workbook(self, path: Path, progress: Progress) -> None:
        settings, counts = self.wording.settings, {"count": "count"}
        listings = [
            *(
                Listing(title, ROWS[name], contents.worded(rows, self.run), KINDS)
                for name, whole in self.tables.items()
                for title, rows in zip((words(name), contents.APART.format(name)), _apart(whole), strict=True)
                if len(rows) or title == words(name)
            ),
            Listing("Funnel", RESULTS["funnel"].row, overview.funnel(self.case, self.run), counts),
            Listing("Not tested", "How often a test lacked its data", overview.untested(self.case, self.run), counts),
            *contents.of_rulebook(self.run, settings.money),
        ]
        with new_book(path, settings, _HEADING, self.provenance.footer) as book:
            page = Page(book, "Summary")
            page.title(settings.name or _TITLE)
            page.paragraph(overview.subject(self.run), font_color=MUTED)
            page.notice_if_synthetic()
            page.headline(self.headline)
            page.paragraph(f"{PRESUMPTION} {self._conventions}")
            page.heading("Findings")
            for label, value, kind in self.figures:
                shown = self.wording.money(value) if isinstance(value, Range) else value
                page.figure(label, shown, number_format=WHOLE if kind == "count" else book.money)
            page.sentences(overview.CAUTIONS, self.notes)
            page.heading("Where these figures come from")
            for label, fact in [("Time zone", settings.timezone), *self.provenance.facts]:
                page.fact(label, fact)
            page.heading("The other sheets: how many rows, and what each row is")
            page.links(listings)
            table_sheets.write_all(book, listings, False, progress)
        self.names.refuse_in_finished(names.in_workbook(path), self.rulebook)


def _apart(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Those in the open total, and the others."""
    apart = rows["status"].isin(SET_APART)
    return rows[~apart], rows[apart]


def _days(first: str, last: str) -> str:
    return " to ".join(day_in_words(date.fromisoformat(day)) for day in dict.fromkeys((first, last)))


def _as_a_range(price: Figure, step: int) -> Figure:
    return Range.around(price, step) if isinstance(price, float) and not np.isnan(price) else price
