"""A participant's reply: its own rows become a revision, and its answers go into the record of its episodes."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import cached_property

import pandas as pd

from engine.errors import Refusal
from engine.formatting import counted
from engine.market.inputs import Inputs
from engine.market.ownership import Ownership
from engine.market.time_axis import day_of
from engine.progress import Progress
from storage.db.batch import Answer, Batch
from storage.db.case import Case
from storage.db.consultation.reply_log import REPLY, UNDO
from storage.db.revisions import Imported
from storage.services.consultation.actions import EpisodeActions

REPLY_TABLES = {
    "costs": "resource",
    "contracts": "resource",
    "positions": "participant",
    "availability": "resource",
    "plant_limits": "plant",
    "fuel_price_submissions": "resource",
}
"""What a participant can speak for, and the column that says whose a row is."""
_MAX_ERRORS = 8


def take(case: Case, batch: Batch, participant: str | None, progress: Progress) -> Imported:
    """Apply a reply, inside `Case.transaction`. By default its sender is the one whose findings it names."""
    episodes, answers = _Episodes(case), batch.answers or []
    sender = participant or episodes.sender(answers)
    _Bounds(case.inputs(), sender).check(batch)
    reply = case.next_entry
    imported = case.add(batch, REPLY, f"Reply of {sender}", progress) if batch.tables else Imported(case.revision)
    given = [answer for answer in answers if answer.answer]
    added = [
        [actions.answer(each.question, each.answer, reply, sender) for actions in episodes.of(each, sender)]
        for each in given
    ]
    stored = sum(map(any, added))
    message = f"Taken as the reply of {sender}, with {counted(stored, 'new answer')}."
    return replace(imported, notes=[message, *(imported.notes if batch.tables else batch.notes)])


def sender_of(case: Case, batch: Batch) -> str:
    return _Episodes(case).sender(batch.answers or [])


def undo(case: Case, participant: str | None = None) -> str:
    """Take back the latest reply that stands, or the latest of one participant, and say what was done."""
    with case.transaction():
        standing = [reply for reply in case.replies() if reply.stands and participant in (None, reply.sender)]
        if not standing:
            raise Refusal(f"There is no reply {f'of {participant} ' if participant else ''}to undo.")
        reply, message = standing[-1], []
        if reply.revision:
            *earlier, _ = case.snapshot(reply.revision).lineage
            if case.snapshot().parts != case.snapshot(reply.revision).parts:
                raise Refusal(
                    f"The inputs have changed since the reply of {reply.sender}, and undoing it would lose that. "
                    f"Undo any later reply first, or restore revision {earlier[-1]} and import the later files again."
                )
            case.restore(earlier[-1])
            message.append(f"The inputs stand as they did at revision {earlier[-1]}.")
        if reply.answers:
            message.append("Its answers are marked as withdrawn.")
        case.log(UNDO, {"reply": reply.id, "text": f"Reply of {reply.sender}"})
    return " ".join([f"The reply of {reply.sender} is undone.", *message])


class _Episodes:
    def __init__(self, case: Case) -> None:
        self._case = case
        self._runs = {run.id: run for run in case.runs() if run.rulebook}

    @cached_property
    def _findings(self) -> pd.DataFrame:
        """Every finding of the case, from the latest run that has it."""
        found = [self._case.result(run, "findings").assign(run=run.id) for run in self._runs.values()]
        every = pd.concat(found) if found else pd.DataFrame(columns=["key", "participant", "run", "episode"])
        return every.drop_duplicates("key", keep="last")

    def sender(self, answers: list[Answer]) -> str:
        keys = [key for each in answers for key in each.keys]
        named = set(self._findings["participant"][self._findings["key"].isin(keys)])
        if len(named) != 1:
            error = "name findings of several participants" if named else "name no finding of this case"
            raise Refusal(
                f"Whose reply this is cannot be told: its keys {error}. Name the participant. Nothing was changed."
            )
        return str(named.pop())

    def of(self, answer: Answer, sender: str) -> list[EpisodeActions]:
        """An answer with no key is about all the sender's episodes in the last run that has any."""
        own = self._findings[self._findings["participant"] == sender]
        about = own[own["key"].isin(answer.keys)] if answer.keys else own[own["run"] == own["run"].max()]
        if about.empty or set(answer.keys) - set(about["key"]):
            raise Refusal(
                f"{answer.place}: {answer.key!r} is not the key of a finding of {sender}. Put back the key that the "
                "pack had there. Nothing was changed."
            )
        places = about[["run", "episode"]].drop_duplicates().to_numpy()
        return [EpisodeActions(self._case, self._runs[int(run)], int(episode)) for run, episode in places]


class _Bounds:
    """Checks that a reply changes only its sender's own rows."""

    def __init__(self, inputs: Inputs, sender: str) -> None:
        self._inputs, self._sender, self._ownership = inputs, sender, Ownership(inputs)
        self._portfolios = self._ownership.portfolios(date.min, date.max)
        if sender not in self._portfolios.values():
            parent = self._portfolios.get(sender)
            remedy = f"It is part of {parent}: name that" if parent else "Check the name"
            raise Refusal(f"The case has no portfolio {sender!r}. {remedy}.")

    def check(self, batch: Batch) -> None:
        errors = list(dict.fromkeys(error for name, rows in batch.tables.items() for error in self._errors(name, rows)))
        if errors:
            more = [f"And {len(errors) - _MAX_ERRORS} more."] if len(errors) > _MAX_ERRORS else []
            remedy = (
                f"A reply may change only what belongs to {self._sender}. Take these rows out. Nothing was changed."
            )
            raise Refusal("\n".join([*errors[:_MAX_ERRORS], *more, remedy]))

    def _errors(self, table: str, rows: pd.DataFrame) -> Iterator[str]:
        if table not in REPLY_TABLES:
            yield f"{table}: a reply holds only {', '.join(REPLY_TABLES)}."
            return
        column = REPLY_TABLES[table]
        named = defaultdict(set)
        for span, name in zip(self._spans(rows), rows[column], strict=True):
            named[span].add(name)
        for (first, last), names in named.items():
            own, rivals = (self._names(column, first, last, own) for own in (True, False))
            for name in sorted(names):
                if name in own and name in rivals:
                    yield f"{table}: {name} is another's for part of the time that its row covers. Give the row dates."
                elif name in rivals or name not in self._names(column, date.min, date.max, True):
                    yield f"{table}: {name} does not belong to {self._sender} at the time that its row covers."
        if table == "contracts":
            existing = self._inputs.table(table)
            theirs = existing["group"][~existing["resource"].isin(self._names("resource", date.min, date.max, True))]
            for group in sorted(set(rows["group"]) & set(theirs) - {""}):
                if not self._unchanged(rows[rows["group"] == group], existing):
                    yield f"contracts: the group {group} also holds another's units, whose limit it would move."

    @staticmethod
    def _unchanged(rows: pd.DataFrame, existing: pd.DataFrame) -> bool:
        return len(rows.astype(existing.dtypes.to_dict()).merge(existing)) == len(rows)

    def _names(self, column: str, first: date, last: date, own: bool) -> set[str]:
        names = self._ownership.names(column, self._sender, first, last, own)
        return names | {self._sender} if own and column == "participant" else names

    def _spans(self, rows: pd.DataFrame) -> list[tuple[date, date]]:
        """The first and last day that each row covers."""
        if "time" in rows:
            zone = self._inputs.settings.timezone
            return [
                (date.min, date.max) if pd.isna(time) else (day_of(time, zone), day_of(time, zone))
                for time in rows["time"]
            ]
        return [
            (date.fromisoformat(first) if first else date.min, date.fromisoformat(last) if last else date.max)
            for first, last in zip(rows["valid_from"], rows["valid_to"], strict=True)
        ]
