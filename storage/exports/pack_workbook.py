"""A participant's pack as a workbook: the letter, the workings as formulas, and the sheets for the reply."""

from pathlib import Path

from engine.progress import Progress
from storage.exports import names, reply_sheets, table_sheets
from storage.exports.book import new_book
from storage.exports.pack import Pack
from storage.exports.page import Page


def write(pack: Pack, path: Path, progress: Progress) -> None:
    forms = [reply_sheets.table(name, rows, pack.settings.timezone) for name, rows in pack.inputs.items()]
    with new_book(path, pack.settings, f"Confidential to {pack.participant}", "Request for information") as book:
        page = Page(book, "Letter")
        for _, text in pack.letter:
            page.paragraph(text)
        table_sheets.write_all(book, [reply_sheets.answers(pack.questions), *forms], False, progress)
    pack.rivals.refuse_in_finished(names.in_workbook(path), pack.rulebook)
