"""The report for publication, as a document or a workbook: named columns only, and no name or identifier."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

import pandas as pd

from engine.parameters import Rulebook
from engine.progress import Progress
from engine.results import RESULTS
from engine.screens.episodes import relied_on
from engine.wording import counted, number
from storage.case import Case
from storage.exports import names, overview, sections
from storage.exports.document import Block, Document, Table, Text
from storage.exports.figures import Wording
from storage.exports.names import Names
from storage.exports.provenance import Provenance
from storage.exports.sheets import contents, table_sheets
from storage.exports.sheets.book import MUTED, WHOLE, new_book
from storage.exports.sheets.contents import Listing
from storage.exports.sheets.page import Page
from storage.presentation import PRESUMPTION, words
from storage.runs import Run

_TITLE, _HEADING = "Market screening report", "For publication: no participant is named"
_COLUMNS = {
    "episodes": "episode start end participant kind hours highest_price largest_impact cost_to_load",
    "findings": "time episode participant kind hours price competitive_price impact published_price cost_to_load",
}
"""A finding's key is left out: anyone with a list of names could try each against it."""
_LABELS = "Each participant has a number that means nothing outside this report."


@dataclass(frozen=True)
class Anonymous:
    case: Case
    run: Run
    """Its rulebook has no names in its parameters."""
    rulebook: Rulebook
    wording: Wording
    provenance: Provenance
    tables: dict[str, pd.DataFrame]
    notes: list[str]
    names: Names
    warnings: list[str]

    @classmethod
    def of(cls, case: Case, run: Run, rulebook: Rulebook) -> "Anonymous":
        settings = replace(case.settings(run.revision), name=case.settings().name)
        every = names.in_case(case, run.revision, (*names.OF_OWNERS, *names.OF_PLACES))
        barred = Names(every, {settings.timezone})
        barred.refuse_in_rulebook(rulebook)
        barred.refuse(
            "the market's name or currency", (settings.name, settings.currency), "Change it in the market table."
        )

        episodes, findings = (rows[relied_on(rows)] for rows in (case.result(run, name) for name in _COLUMNS))
        unused = (label for label in (f"Participant {n}" for n in count(1)) if not names.among(label, every))
        labels = dict(zip(episodes["participant"].unique(), unused, strict=False))
        statuses = findings.groupby("episode")["status"].first()
        tables = {
            name: rows[_COLUMNS[name].split()].assign(
                participant=rows["participant"].map(labels), status=rows["episode"].map(statuses)
            )
            for name, rows in zip(_COLUMNS, (episodes, findings), strict=True)
        }
        notes = list(case.result(run, "notes")["note"])
        kept = [note for note in notes if not barred.found(note)]
        warnings = [f"Left out, for naming someone: {counted(len(notes) - len(kept), 'note')} on the run."] * (
            kept != notes
        )
        steps = overview.funnel(case, run), overview.untested(case, run)
        stored = [cell for rows in steps for cell in rows.to_numpy().ravel() if isinstance(cell, str)]
        barred.refuse_in_finished(stored, rulebook, plain_words=True)
        clean = names.without_names(rulebook, set())
        return cls(
            case,
            replace(run, rulebook=clean),
            clean,
            Wording(settings),
            Provenance.of(case, run),
            tables,
            kept,
            barred,
            warnings,
        )

    def document(self) -> Document:
        settings = self.wording.settings
        made = Document(
            _TITLE, _HEADING, self.provenance.footer, settings.synthetic, settings.timezone, list(self._blocks())
        )
        self.names.refuse_in_finished(made.texts(), self.rulebook)
        return made

    def _blocks(self) -> Iterator[Block]:
        wording, settings = self.wording, self.wording.settings
        yield from overview.title(settings.name or _TITLE, overview.subject(self.run), settings)
        yield from overview.opening(self.case, self.run, wording)
        if len(episodes := self.tables["episodes"]):
            yield Text("Episodes, the costliest first", "heading")
            yield Text(f"{_LABELS} The impact of a day is a sum over its hours.", "quiet")
            cells = [
                (
                    *(number(each["episode"]), each["participant"], words(each["kind"])),
                    *(wording.period(each["start"], each["end"]), words(each["status"])),
                    *(wording.money(each["largest_impact"]), wording.money(each["cost_to_load"], 0)),
                )
                for each in episodes.to_dict("records")
            ]
            yield Table(
                ("No.", "Participant", "Kind", "When", "Status", "Largest impact", "Cost to load"), cells, (5, 6)
            )
        yield from overview.cautions(self.notes)
        yield from overview.screening(self.case, self.run)
        yield from sections.rules(self.rulebook)
        yield Text("Where these figures come from", "heading")
        yield Table((), self.provenance.facts)

    def write_workbook(self, path: Path, progress: Progress) -> None:
        settings, counts = self.wording.settings, {"count": "count"}
        listings = [
            *(
                Listing(words(name), RESULTS[name].row, contents.worded(rows, self.run), RESULTS[name].columns)
                for name, rows in self.tables.items()
            ),
            Listing("Funnel", RESULTS["funnel"].row, overview.funnel(self.case, self.run), counts),
            Listing("Not tested", "How often a test lacked its data", overview.untested(self.case, self.run), counts),
            *contents.of_rulebook(self.run),
        ]
        with new_book(path, settings, _HEADING, self.provenance.footer) as book:
            page = Page(book, "Summary")
            page.title(settings.name or _TITLE)
            page.paragraph(overview.subject(self.run), font_color=MUTED)
            page.notice_if_synthetic()
            page.paragraph(f"{PRESUMPTION} {_LABELS}")
            page.heading("Findings")
            for label, value, kind in overview.headline(self.case, self.run):
                page.figure(label, value, number_format=book.money if kind == "money" else WHOLE)
            page.sentences(overview.CAUTIONS, self.notes)
            page.heading("Where these figures come from")
            for label, fact in [("Time zone", settings.timezone), *self.provenance.facts]:
                page.fact(label, fact)
            page.heading("The other sheets: how many rows, and what each row is")
            page.links(listings)
            table_sheets.write_all(book, listings, contents.clocks_change(self.run, settings.timezone), progress)
        self.names.refuse_in_finished(names.in_workbook(path), self.rulebook)
