"""A participant's pack as a document: the letter, each episode, what the results rest on, and the questions."""

from collections.abc import Iterator

from engine.progress import Progress
from storage.exports import sections
from storage.exports.document import Block, Document, NewPage, Table, Text
from storage.exports.figures import Wording
from storage.exports.pack import Pack
from storage.text.labels import INVENTED, PRESUMPTION, words

_TERMS = {
    "HOEP": "The hourly energy price: the mean of the hour's real-time prices.",
    "reference": "What a band of output is expected to be offered at, from past offers, prices or costs.",
    "MC": "Marginal cost.",
    "AIC": "Average incremental cost: the cost of running, with any start-up, per MWh.",
    "MAXAIC": "The average incremental cost at minimum loading.",
    "WAER": "Water allocation efficiency ratio: a plant's revenue as a share of the most that its energy could earn.",
    "best alternative": "The highest price in a neighbouring market in the hour.",
    "counterfactual": "The simulation with the offers in question replaced. Its price is the competitive one.",
}


def of(pack: Pack, progress: Progress) -> Document:
    settings, blocks = pack.settings, list(_blocks(pack, progress))
    document = Document(
        "Request for information", pack.heading, pack.provenance.footer, settings.synthetic, settings.timezone, blocks
    )
    pack.rivals.refuse_in_finished(document.texts(), pack.rulebook)
    return document


def _episodes(pack: Pack, wording: Wording) -> Table:
    """A kind's name can read as a charge, so it is given only where it alone tells two episodes apart."""
    hours = [(each.time, name) for each in pack.exhibits for name in each.resources.split("; ")]
    typed = len(set(hours)) < len(hours)
    listed = [
        (str(each.number), each.period(wording), each.resources, *[words(first.kind)] * typed, first.key)
        for each in pack.episodes
        for first in each.exhibits[:1]
    ]
    return Table(("Episode", "When", "Resources", *["Type of test"] * typed, "Our reference"), listed)


def _blocks(pack: Pack, progress: Progress) -> Iterator[Block]:
    wording, workings, rulebook = Wording(pack.settings), pack.workings(progress), pack.rulebook
    if pack.settings.synthetic:
        yield Text(INVENTED, "notice")
    yield from (Text(text, "heading" if heading else "letter") for heading, text in pack.letter)
    if pack.tested:
        yield Text("What we could test", "subheading")
        yield Text(" ".join(pack.tested), "quiet")

    yield NewPage()
    yield Text("The episodes", "heading")
    yield Text(f"An episode is a run of hours, or days, in which every test triggered. {PRESUMPTION}")
    yield _episodes(pack, wording)
    yield Text(
        "The names of the tests are those of the rules, and imply nothing about your conduct. Where a unit was tested "
        "in several bands of output, the lowest and highest figures are shown; the workbook has every band.",
        "quiet",
    )
    for episode in pack.episodes:
        yield Text(f"Episode {episode.number}: {episode.period(wording)}", "heading")
        yield from sections.evidence(episode, workings, rulebook)

    yield Text("What the results rest on", "heading")
    for heading, message in ("Assumptions", pack.assumptions), ("What we lack", pack.missing):
        if message:
            yield Text(heading, "subheading")
            yield from map(Text, message)
    applied = {test for exhibit in pack.exhibits for test in exhibit.tests["test"]}
    formulas = " ".join(["counterfactual", *(rulebook.tests[test].formula for test in applied)])
    yield Text("Terms", "subheading")
    yield Table((), [(term[0].upper() + term[1:], meaning) for term, meaning in _TERMS.items() if term in formulas])
    yield Text("Parameters", "subheading")
    yield Text(
        "Those that the formulas use, and those of our own that bear on them. The workbook has the rest.",
        "quiet",
    )
    behind, particular = (
        tuple(start for test in tests for start in rulebook.tests[test].parameters)
        for tests in (applied, rulebook.tests)
    )
    keys = [
        key
        for key, each in rulebook.parameters.items()
        if not each.reported_only
        and (key in formulas or key.startswith(behind) or (each.basis != "stated" and not key.startswith(particular)))
    ]
    yield sections.parameters(rulebook, keys, wording)
    yield Text("Where these figures come from", "subheading")
    yield Table((), pack.origin)

    yield Text("Our questions", "heading")
    yield Text("Please answer on the Reply sheet of the workbook, or in any form that suits you.")
    yield Table((), [(f"{number}.", question) for number, (_, question) in enumerate(pack.questions, 1)])
