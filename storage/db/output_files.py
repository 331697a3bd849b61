"""Writing files under names that the analyst chose.

A file is replaced only if it is byte for byte an earlier output of the same sort, from the same case and for the same
recipient, or if the analyst says so. A case is never replaced. Each output is recorded with its digest: in its case's
log, or else, where it has no case or a read-only one, in the user's own log of outputs.
"""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from engine.errors import Refusal
from storage.db import audit_log
from storage.db.connection import is_read_only, refuse_case
from storage.files.app_dirs import home, made_home
from storage.files.atomic import PRIVATE_FILE, atomic_write, require_writable_place

if TYPE_CHECKING:
    from storage.db.case import Case

EXPORT, FAILED = "export", "export_failed"
"""The actions in a log."""
OFFICE = {"recipient": "the office"}
_ADDRESS = ("recipient", "episodes")
"""The facts in which an output must be like the one that it replaces."""
_OWN_LOG = "outputs.jsonl"

_confirmed: dict[Path, str] = {}
"""The files that the window has been told it may replace, each with its digest at the time."""


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _digest_if_readable(path: Path) -> str:
    try:
        return digest(path)
    except OSError:
        return ""


def confirm(path: Path) -> None:
    """The analyst has agreed to lose this file as it now stands."""
    _confirmed[path] = _digest_if_readable(path)


def is_confirmed(path: Path) -> bool:
    return path in _confirmed and _confirmed[path] == _digest_if_readable(path)


def _as_written(paths: Sequence[Path], what: str, case: "Case | None") -> dict[Path, list[dict[str, Any]]]:
    """For each path that exists, the entries of the outputs of this sort that it still is."""
    if not (existing := {path: _digest_if_readable(path) for path in paths if path.exists()}):
        return {}
    entries = [
        entry for entry in (*(case.logged(EXPORT) if case else ()), *_own_log(case)) if entry.get("what") == what
    ]
    return {path: [entry for entry in entries if entry.get("sha256") == sha256] for path, sha256 in existing.items()}


def _for_another(entries: list[dict[str, Any]], facts: Mapping[str, object] | None) -> bool:
    return not any(all(entry.get(key) == (facts or {}).get(key) for key in _ADDRESS) for entry in entries)


def in_the_way(
    paths: Sequence[Path], what: str, case: "Case | None", facts: Mapping[str, object] | None = None
) -> list[Path]:
    """The paths that exist and are not earlier outputs for the same recipient, and so may not be replaced unasked."""
    return [path for path, entries in _as_written(paths, what, case).items() if _for_another(entries, facts)]


@contextmanager
def outputs(
    paths: Sequence[Path],
    what: str,
    force: bool = False,
    case: "Case | None" = None,
    facts: Mapping[str, object] | None = None,
    warn: Callable[[str], None] = lambda _: None,
) -> Iterator[list[Path]]:
    """As `atomic_write`, for files that go together. `what` comes with its article, as in "an export".

    The `facts` are recorded with each, and `warn` hears if they could not go into the case's log.
    """
    _check(paths, what, force, case, facts)
    entries: list[dict[str, Any]] = []
    try:
        with ExitStack() as stack:
            scratches = [stack.enter_context(atomic_write(path)) for path in reversed(paths)][::-1]
            yield scratches
            # Writing may have taken minutes.
            _check(paths, what, force, case, facts)
            made = [
                {"what": what, "name": path.name, "sha256": digest(scratch), **(facts or {})}
                for path, scratch in zip(paths, scratches, strict=True)
            ]
            # First, so that no file can leave unrecorded.
            _record(EXPORT, made, case, warn)
            entries = made
    except Refusal:
        pairs = zip(paths, entries, strict=False)
        if lost := [entry for path, entry in pairs if _digest_if_readable(path) != entry["sha256"]]:
            _record(FAILED, lost, case, warn)
        raise
    finally:
        for path in paths:
            _confirmed.pop(path, None)


@contextmanager
def output(path: Path, what: str, force: bool = False) -> Iterator[Path]:
    """One file that comes from no case."""
    with outputs([path], what, force) as (scratch,):
        yield scratch


def _check(
    paths: Sequence[Path], what: str, force: bool, case: "Case | None", facts: Mapping[str, object] | None
) -> None:
    for path in paths:
        refuse_case(path, what)
        require_writable_place(path)
    for path, entries in ({} if force else _as_written(paths, what, case)).items():
        if _for_another(entries, facts) and not is_confirmed(path):
            why = f"it is not {what}{' of this case' if case else ''} as Offerlens wrote it"
            if entries:
                why = f"it was written {audit_log.addressed(entries[-1])}"
            raise Refusal(
                f"{path} exists already, and was left as it is: {why}. Choose another name, or replace it with --force."
            )


def _identity(case: "Case | None") -> str:
    """A case is identified by the first hash of its log, which stays the same when the file is moved."""
    return "".join(case.records("log")["hash"].head(1)) if case else ""


def _own_log(case: "Case | None") -> list[dict[str, Any]]:
    entries, identity = [], _identity(case)
    with suppress(OSError, RuntimeError):  # The second is for a user with no home.
        for line in (home() / _OWN_LOG).read_bytes().splitlines():
            with suppress(ValueError):
                entries.append(json.loads(line))
    return [entry for entry in entries if isinstance(entry, dict) and entry.get("case") == identity]


def _record(action: str, entries: list[dict[str, Any]], case: "Case | None", warn: Callable[[str], None]) -> None:
    if case and not is_read_only(case.path):
        with case.transaction():
            for entry in entries:
                case.log(action, entry)
        return
    about = {
        "at": audit_log.now(),
        "action": action,
        "case": _identity(case),
        "case_name": case.path.name if case else "",
    }
    try:
        (path := made_home() / _OWN_LOG).touch(PRIVATE_FILE)
        with path.open("a", encoding="utf-8") as file:
            file.write("".join(json.dumps(about | entry) + "\n" for entry in entries))
        instead = f"It is recorded in {path}."
    except (OSError, RuntimeError):
        instead = "Nor could your own folder be written: keep a note of it, or export from a copy of the case."
    if case:
        warn(f"{case.path.name} is read-only, so its log does not have this export. {instead}")
