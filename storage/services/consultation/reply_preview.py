"""What a reply would change. It is taken as it would be for good, and then rolled back."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from engine.progress import Progress, no_progress, subrange
from storage.db.case import Case
from storage.db.consultation.reply_log import ANSWER
from storage.readers import read_files
from storage.services import importing
from storage.services.consultation import input_diff, replies


@dataclass(frozen=True)
class Preview:
    sender: str
    values: pd.DataFrame
    """As `input_diff.value_by_value` gives them."""
    answers: pd.DataFrame
    """Each new `answer`, after its question, and the `episodes` that it goes to."""
    notes: list[str]
    basis: Hashable
    """It stays equal for as long as the files and the case's inputs do not change."""


def of(path: Path, files: Sequence[Path], participant: str | None, progress: Progress = no_progress) -> Preview:
    with Case.open(path) as case, case.rehearsing():
        batch = read_files(files, importing.held_in(case), subrange(progress, 0, 0.6))
        before, known = case.snapshot(), len(case.logged(ANSWER))
        sender = participant or replies.sender_of(case, batch)
        replies.take(case, batch, sender, subrange(progress, 0.6, 1))
        values = input_diff.value_by_value(before, case.snapshot(), case.settings().timezone)
        episodes: dict[str, list[str]] = {}
        for detail in case.logged(ANSWER)[known:]:
            episodes.setdefault(detail["text"], []).append(str(detail["episode"]))
    answers = pd.DataFrame({"episodes": list(map(", ".join, episodes.values())), "answer": list(episodes)}, dtype="str")
    return Preview(sender, values, answers, batch.notes, (before.revision, *batch.sources))
