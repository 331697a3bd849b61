"""Adding to the record of an episode. Each addition is one entry of the log, and none is ever changed."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from engine.errors import Refusal
from engine.formatting import counted, first_few
from storage.db.case import Case
from storage.db.consultation import entries, record, sign_off
from storage.db.consultation.numbering import ADMIT, WITHDRAW
from storage.db.consultation.reply_log import ANSWER
from storage.db.runs import PARTS, Run
from storage.text.labels import words

MAX_BYTES = 100 << 20
_NUMBERS_NAMED = 12


def last_run_with(case: Case, *episodes: int) -> Run | None:
    numbering, screened = case.numbering(), (run for run in reversed(case.runs()) if run.rulebook)
    return next((run for run in screened if set(episodes) <= set(numbering.findings(run.id)["episode"])), None)


def _person(name: str) -> str:
    return " ".join(name.split())


@dataclass(frozen=True)
class Amendment:
    """Several additions to an episode's record."""

    status: str | None = None
    sets_reply_date: bool = False
    reply_by: date | None = None
    notes: Sequence[str] = ()
    attachments: Sequence[Path] = ()
    admit: str | None = None
    """The reason for admitting."""
    withdraw: bool = False
    keys: Sequence[str] = ()
    """The findings to admit or withdraw, if not all."""
    assign: str | None = None
    """Empty for nobody."""
    sign_off: str | None = None
    """The reviewer, or empty to withdraw a sign-off."""

    @property
    def adds(self) -> bool:
        given = any(each is not None for each in (self.status, self.admit, self.assign, self.sign_off))
        return bool(given or self.sets_reply_date or self.notes or self.attachments or self.withdraw)


class EpisodeActions:
    """One episode of one run. Use it inside `Case.transaction`, so that several additions are made together."""

    def __init__(self, case: Case, run: Run, episode: int) -> None:
        self._case, self._run, self._episode = case, run, episode
        findings = case.consultation(run).findings
        self.findings: pd.DataFrame = findings[findings["episode"] == episode]
        if self.findings.empty:
            if last := last_run_with(case, episode):
                raise Refusal(f"Run {run.id} has no episode {episode}. Name run {last.id}, the last that has it.")
            known = first_few((f"{number:.0f}" for number in sorted(set(findings["episode"]))), _NUMBERS_NAMED)
            remedy = f"Those of run {run.id} are {known}" if known else f"Run {run.id} has no findings"
            raise Refusal(f"The case has no episode {episode}. {remedy}.")

    def _add(self, action: str, text: str, findings: pd.DataFrame | None = None, **more: object) -> None:
        keys = sorted((self.findings if findings is None else findings)["lasting"])
        self._case.log(action, {"run": self._run.id, "episode": self._episode, "keys": keys, "text": text, **more})

    def amend(self, amendment: Amendment) -> None:
        if amendment.status is not None:
            self.set_status(amendment.status)
        if amendment.sets_reply_date:
            self.set_reply_date(amendment.reply_by)
        for text in amendment.notes:
            self.note(text)
        for file in amendment.attachments:
            self.attach(file)
        if amendment.admit is not None:
            self.admit(amendment.admit, amendment.keys)
        if amendment.withdraw:
            self.withdraw(amendment.keys)
        if amendment.assign is not None:
            self.assign(amendment.assign)
        # Last, so that it signs the episode as the rest leaves it.
        if amendment.sign_off:
            self.sign_off(amendment.sign_off)
        elif amendment.sign_off is not None:
            self.withdraw_sign_off()

    def set_status(self, status: str) -> None:
        code = "_".join(status.lower().replace("-", " ").split())
        if code not in record.STATUSES:
            raise Refusal(f"There is no status {status!r}. Choose {', '.join(record.STATUSES)}.")
        self._add(entries.STATUS, code)

    def set_reply_date(self, day: date | None) -> None:
        self._add(entries.REPLY_BY, day.isoformat() if day else "")

    def assign(self, name: str) -> None:
        """Give the episode to someone, or with no name to nobody."""
        self._add(entries.ASSIGN, _person(name))

    def sign_off(self, reviewer: str) -> None:
        """Record that a second person has reviewed the findings as they now are."""
        now, reviewer = self._case.consultation(self._run), _person(reviewer)
        if not reviewer:
            raise Refusal("A sign-off needs the reviewer's name. Give it.")
        if reviewer.casefold() == now.assignee(self._episode).casefold():
            raise Refusal(
                f"Episode {self._episode} is assigned to {reviewer}, who cannot also review it. Name another reviewer."
            )
        own, money = now.findings[now.findings["episode"] == self._episode], self._case.settings().money
        if own.empty:
            raise Refusal(f"Episode {self._episode} has just become part of another. Sign that one off.")
        cost, status = money.amount(own["cost_to_load"].sum(skipna=False), 0), words(own["status"].iloc[0]).lower()
        text = (
            f"{reviewer} signed off {counted(len(own), 'finding')} of run {self._run.id}, on revision "
            f"{self._run.revision}. Cost to load: {cost}. Status: {status}."
        )
        self._add(sign_off.SIGN_OFF, text, own, reviewer=reviewer, signed=sign_off.signed(own))

    def withdraw_sign_off(self) -> None:
        if not self._case.consultation(self._run).sign_off(self._episode)[0]:
            raise Refusal(f"Episode {self._episode} has not been signed off, so there is nothing to withdraw.")
        self._add(sign_off.WITHDRAW_SIGN_OFF, "")

    def note(self, text: str) -> None:
        if not text.strip():
            raise Refusal("The note is empty. Write something in it.")
        self._add(entries.NOTE, text.strip())

    def answer(self, question: str, answer: str, reply: int, sender: str) -> bool:
        """Record the participant's answer. Returns False if the record holds it already."""
        text = f"{question}\n{answer}".strip()
        held = self._case.consultation(self._run).entries(self._episode)
        if new := not any((entry.action, entry.text) == (ANSWER, text) for entry in held):
            self._add(ANSWER, text, reply=reply, sender=sender)
        return new

    def attach(self, file: Path) -> None:
        """Attach a file, of which the case keeps a copy."""
        try:
            if not file.is_file():
                raise Refusal(f"There is no file {file} to attach. Check its name and folder.")
            if file.stat().st_size > MAX_BYTES:
                raise Refusal(f"{file} is larger than {MAX_BYTES >> 20} MB. Attach the part that matters.")
            content = file.read_bytes()
        except OSError as error:
            raise Refusal(f"{file} could not be read: {error.strerror}. Check that you may read it.") from None
        self._add(entries.ATTACHMENT, file.name, sha256=self._case.add_attachment(content), size=len(content))

    def admit(self, reason: str, keys: Sequence[str] = ()) -> None:
        """Count findings that are not reliable: those with these keys, or else all the episode's."""
        chosen = self._chosen(keys)
        if chosen["reliable"].all():
            raise Refusal(f"Episode {self._episode} is reliable, and counts already. Only others need admitting.")
        if not reason.strip():
            raise Refusal("Give the reason for admitting a finding that is not reliable. The log keeps it.")
        self._admission(ADMIT, reason.strip(), chosen)

    def withdraw(self, keys: Sequence[str] = ()) -> None:
        chosen = self._chosen(keys)
        if not chosen["admitted"].any():
            raise Refusal(f"Nothing of episode {self._episode} has been admitted, so there is nothing to withdraw.")
        self._admission(WITHDRAW, "", chosen)

    def _admission(self, action: str, text: str, chosen: pd.DataFrame) -> None:
        self._add(action, text, chosen, **{PARTS: self._case.numbering().after(action, self._run.id, chosen)})
        self._case.recount()

    def _chosen(self, keys: Sequence[str]) -> pd.DataFrame:
        if unknown := sorted(set(keys) - set(self.findings["key"])):
            known = ", ".join(self.findings["key"])
            raise Refusal(f"Episode {self._episode} has no finding {unknown[0]}. Its keys are {known}.")
        return self.findings[self.findings["key"].isin(keys)] if keys else self.findings

    def attachments(self) -> list[entries.Entry]:
        held = self._case.consultation(self._run).entries(self._episode)
        return [entry for entry in held if entry.action == entries.ATTACHMENT]
