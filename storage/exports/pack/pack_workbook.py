"""A participant's pack as a workbook: the letter, the workings as formulas, and the sheets for the reply."""

from dataclasses import replace
from pathlib import Path

from engine.progress import Progress, subrange
from storage.exports import redaction
from storage.exports.formulas import LIMITS
from storage.exports.pack import Pack
from storage.exports.xlsx import chart_sheet, contents, reply_sheets, table_sheets
from storage.exports.xlsx.book import INK, Book, new_book
from storage.exports.xlsx.contents import Listing
from storage.exports.xlsx.page import Page


def write(pack: Pack, path: Path, progress: Progress) -> None:
    workings = pack.workings(subrange(progress, 0, 0.3))
    zone, money = pack.settings.timezone, pack.settings.money
    forms = [reply_sheets.table(name, rows, zone, currency=money) for name, rows in pack.inputs.items()]
    forms.insert(0, reply_sheets.answers(pack.questions))
    assert pack.provenance.run
    rules = contents.of_rulebook(replace(pack.provenance.run, rulebook=pack.rulebook), money)
    plots = chart_sheet.plots(workings, pack.episodes)
    worked = [*workings.listings(), *rules]
    with new_book(path, pack.settings, pack.heading, pack.provenance.footer) as book:
        _letter(book, pack)
        _guide(book, pack, forms, worked, len(plots))
        table_sheets.write_all(book, forms, False, subrange(progress, 0.3, 0.35))
        if plots:
            chart_sheet.write(book, plots)
        table_sheets.write_all(book, worked, False, subrange(progress, 0.35, 0.9))
    progress(0.9, "Checking for rivals' names")
    pack.rivals.refuse_in_finished(redaction.in_workbook(path), pack.rulebook)


def _letter(book: Book, pack: Pack) -> None:
    page = Page(book, "Letter")
    page.notice_if_synthetic()
    for heading, text in pack.letter:
        page.gap()
        page.paragraph(text, **({"bold": True, "font_color": INK} if heading else {}))
    page.sentences("What we could test", pack.tested)


def _guide(book: Book, pack: Pack, forms: list[Listing], worked: list[Listing], charts: int) -> None:
    page = Page(book, "Guide")
    page.title("How to use this workbook")
    page.paragraph(
        "Please write your answers on the Reply sheet, correct or add rows on the four sheets after it, and return "
        "the workbook. We take those sheets as your reply, so try out other figures on a copy."
    )
    page.paragraph(f"{LIMITS} Rows that you add are taken in when we run the tests again.")
    page.heading("For your reply: how many rows, and what each row is")
    page.links(forms)
    page.heading("The results and their workings")
    if charts:
        page.link(chart_sheet.TITLE, charts, "Your offers and output, and the clearing prices")
    page.links(worked)
    page.turn()
    page.sentences("Assumptions", pack.assumptions)
    page.sentences("What we lack", pack.missing)
    page.heading("Where these figures come from")
    for label, value in pack.origin:
        page.fact(label, value)
