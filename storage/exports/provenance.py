"""What every export says of its origin: the digests of its inputs and rulebook, and the version."""

import hashlib
from dataclasses import dataclass

from engine import VERSION
from storage.db.case import Case
from storage.db.runs import Run

_SHORT = 12


@dataclass(frozen=True)
class Provenance:
    """It names no file and no table's own digest, from which a small table could be guessed."""

    revision: int
    inputs_sha256: str
    run: Run | None

    @classmethod
    def of(cls, case: Case, run: Run | None) -> "Provenance":
        """With no run, it is of the latest inputs."""
        snapshot = case.snapshot(run.revision if run else None)
        parts = sorted((part.revision, name, part.sha256) for name, held in snapshot.parts.items() for part in held)
        lines = "".join(f"{name} {digest}\n" for _, name, digest in parts)
        return cls(snapshot.revision, hashlib.sha256(lines.encode()).hexdigest(), run)

    @property
    def footer(self) -> str:
        """Short enough for the foot of every page."""
        rules = f" · rulebook {self.run.rulebook_sha256[:_SHORT]}" if self.run and self.run.rulebook else ""
        return f"Offerlens {VERSION} · inputs {self.inputs_sha256[:_SHORT]}{rules}"

    @property
    def facts(self) -> list[tuple[str, str]]:
        facts = [("Revision of the inputs", str(self.revision)), ("SHA-256 of the inputs", self.inputs_sha256)]
        if run := self.run:
            facts.insert(0, ("Run", f"{run.id}: {run.name}, {run.first} to {run.last}"))
            facts += [("SHA-256 of the rulebook", run.rulebook_sha256)] if run.rulebook else []
            facts.append(
                ("Run made by", f"Offerlens {run.engine_version}" + f" with {run.package}" * bool(run.package))
            )
        return [*facts, ("Exported by", f"Offerlens {VERSION}")]


def is_stale(case: Case, run: Run) -> bool:
    """The inputs are no longer those that the run read. A change that was undone is none."""
    undoing = {detail["revision"] for detail in case.logged("restore")}
    return bool((set(case.snapshot(run.revision).lineage) ^ set(case.snapshot().lineage)) - undoing)
