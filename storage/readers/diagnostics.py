"""The errors and notes that an import gathers, so that one attempt shows an analyst several things to mend."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice, zip_longest

from engine.errors import Refusal
from engine.formatting import counted, listed
from storage.readers.mapping.choices import how_to_settle

SHOWN = 10
_OF_A_FILE = re.compile(
    r"(?P<place>[^:]+?\.\w{1,7}(?:, sheet [^:]+?)?)(?P<says>(?::|, row \d+| was| is| has) .*?)"
    r"(?: \((?P<count>[\d,]+) (?P<unit>[a-z]+?)s?\))?\.",
    re.DOTALL,
)

Question = tuple[str, str]
"""A place, and the key of the choice that may settle an error there. The place is "" for the import as a whole."""


class AmbiguousInput(Refusal):
    """A refusal that the analyst's choices may settle. The window asks for them; the text names their options."""

    def __init__(self, causes: str, *questions: Question, answers: Mapping[str, Sequence[str]] | None = None) -> None:
        """`answers` are, for a key, the values that suit the file, where not all do."""
        self.causes, self.questions, self.answers = causes, questions, answers or {}
        keys = dict.fromkeys(key for _, key in questions)
        ways = [how_to_settle(key, self.answers.get(key, ())) for key in keys]
        remedies = [f"Without changing the files, this can be settled by {way}." for way in ways]
        super().__init__("\n".join([causes, *remedies]))


class ImportDiagnostics:
    def __init__(self) -> None:
        self.notes: list[str] = []
        self.count = 0
        self._kinds: list[list[str]] = []
        self._questions: dict[Question, None] = {}
        self._answers: dict[str, Sequence[str]] = {}

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def error(self, sentence: str) -> None:
        self.errors(1, [sentence])

    def errors(self, count: int, sentences: Iterable[str]) -> None:
        """Errors of one kind. Only those that may be shown are taken from `sentences`."""
        first = list(islice(sentences, SHOWN))
        # Two tables read from one file share its time columns, and so their errors.
        if first and first not in self._kinds:
            self.count += count
            self._kinds.append(first)

    def ask(self, place: str, key: str, *answers: str) -> None:
        """Record the choice that may settle the error just reported, and the answers that would, if not all."""
        if answers:
            self._answers.setdefault(key, answers)
        self._questions[place, key] = None

    def asks(self, place: str, key: str) -> bool:
        return (place, key) in self._questions

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """A refusal inside becomes an error, and the other files are still read."""
        try:
            yield
        except AmbiguousInput as doubt:
            self.error(doubt.causes)
            self._questions |= dict.fromkeys(doubt.questions)
            self._answers = {**doubt.answers, **self._answers}
        except Refusal as refusal:
            self.error(str(refusal))

    def refuse_if_errors(self) -> None:
        if not self.count:
            return
        # Each kind takes its turn, so that a thousand bad dates do not hide one bad price.
        turns = (
            (kind, sentence) for rank in zip_longest(*self._kinds) for kind, sentence in enumerate(rank) if sentence
        )
        shown = [sentence for _, sentence in sorted(islice(turns, SHOWN), key=lambda turn: turn[0])]
        if self.count > len(shown):
            shown.append(f"There {'is' if self.count - len(shown) == 1 else 'are'} {self.count - len(shown):,} more.")
        if self._questions:
            raise AmbiguousInput("\n".join(shown), *self._questions, answers=self._answers)
        raise Refusal("\n".join(shown))


def said_once(notes: Iterable[str]) -> list[str]:
    """A note that starts with a file's name is joined with those that say the same of other files.

    >>> said_once(["a.csv: a dash gives no row (1 row).", "b.csv: a dash gives no row (2 rows)."])
    ['a.csv: a dash gives no row. So too for b.csv (3 rows in all).']
    """
    alike: dict[object, list[re.Match[str]]] = {}
    for note in notes:
        match = _OF_A_FILE.fullmatch(note)
        alike.setdefault((match["says"], match["unit"]) if match else note, []).extend([match] if match else [])
    said = []
    for key, matches in alike.items():
        places = list(dict.fromkeys(match["place"] for match in matches))
        if len(places) < 2:
            said += [match[0] for match in matches] or [str(key)]
            continue
        count = sum(int((match["count"] or "0").replace(",", "")) for match in matches)
        total = f" ({counted(count, matches[0]['unit'])} in all)" if count else ""
        said.append(f"{places[0]}{matches[0]['says']}. So too for {listed(places[1:], 3)}{total}.")
    return said


def cell_error(place: str, line: int, column: str, value: str | list[str], cause: str) -> str:
    """`cause` goes on from the value, as in "is not a number", and ends with the remedy. A value may span cells."""
    cells = [quoted(text) if text else "the empty cell" for text in ([value] if isinstance(value, str) else value)]
    return f"{place}, row {line}, column {column}: {' with '.join(cells)} {cause}"


def quoted(value: str) -> str:
    return repr(value if len(value) <= 60 else value[:57] + "...")
