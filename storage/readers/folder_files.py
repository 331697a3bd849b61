"""Which of a folder's files an import must read: those that are new or changed, and those that bear on them."""

import hashlib
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from engine import VERSION
from engine.formatting import counted
from engine.progress import Progress
from storage.db.batch import Batch
from storage.db.file_coverage import Reach
from storage.readers.containers.files import data_files, digest_and_size
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.existing_case import ExistingCase
from storage.readers.joining.extracts import Extract
from storage.readers.mapping.mapping_file import Mapping
from storage.readers.operators.common import Published
from storage.readers.rows import Reading

_ALWAYS = 0, 2**33


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:20]


def _is_in(place: str, path: Path) -> bool:
    """Whether a file, sheet or member of an archive may be this file's. Files in two folders may share a name."""
    return str(path) in place or place.startswith(path.name) or f" in {path.name}" in place


def _choices_for(path: Path, mapping: Mapping, zone: str) -> str:
    """All that decides how a file is read. To name the zone that the case has is to say nothing."""
    named = [entry for entry in mapping.entries if entry.names(path.name) and path.suffix.lower() == ".csv"]
    general = replace(mapping.general, timezone=mapping.general.timezone or zone)
    return repr((VERSION, replace(mapping, general=general, entries=tuple(named) or mapping.entries, cautious=False)))


@dataclass(frozen=True)
class _File:
    key: str
    """A digest of its path, since a case may be handed to others."""
    sha256: str
    before: dict[str, Any]
    """What the case noted when it last read the file."""


class FolderFiles:
    """Files that are named themselves are always read."""

    def __init__(self, paths: Sequence[Path], held: ExistingCase, mapping: Mapping, progress: Progress) -> None:
        self._held, self._mapping = held, mapping
        self._files: dict[Path, _File] = {}
        self.unread: set[Path] = set()
        self.every = list(dict.fromkeys(data_files(paths, report := ImportDiagnostics())))
        if not (held.case and held.correctable):
            return
        known, named = held.case.folder_files(), set(paths)
        for number, path in enumerate(self.every):
            progress(number / len(self.every), "Looking for new and changed files")
            key = _digest(os.fsencode(path.resolve()))
            if path not in named or key in known:
                with report.gathering():
                    self._files[path] = _File(key, digest_and_size(path)[0], known.get(key, {}))
        # Which rows are missing or unmatched shows only when all the files are read.
        if not (report.count or mapping.missing_rows == "drop" or mapping.unmatched_rows):
            same = (path for path, file in self._files.items() if file.before.get("read") == self._reading(path))
            self.unread = set(same) - named

    @property
    def due(self) -> list[Path]:
        return [path for path in self.every if path not in self.unread]

    @property
    def notes(self) -> list[str]:
        count = counted(len(self.unread), "file")
        note = f"Unchanged since the last import, and not read again: {count}. To read one again, import it by name."
        return [note] if self.unread else []

    def _reading(self, path: Path, batch: Batch | None = None) -> str:
        markets = self._held.table("market"), batch.tables.get("market") if batch else None
        zones = [zone for each in markets if each is not None for zone in each["value"][each["key"] == "timezone"]]
        return _digest((self._files[path].sha256 + _choices_for(path, self._mapping, "".join(zones[-1:]))).encode())

    def widen_for(self, readings: Sequence[Reading]) -> bool:
        """Makes due the files without which these cannot be read: all under new settings, or a day's other tables."""
        if any(reading.is_market for reading in readings):
            return self.widen(self.unread)
        days = _days(readings)
        return self.widen(path for path in self.unread if days.intersection(self._files[path].before["days"]))

    def widen_over(self, batch: Batch) -> bool:
        """Makes due the files that may have rows for what the batch has, and so add to them or overrule them."""
        if not (self.unread and self._held.case):
            return False
        met = [
            old
            for table, fresh in batch.reaches.items()
            for earlier in self._held.case.reaches(table).values()
            for old in earlier
            if any(_overlap(old, new) for new in fresh)
        ]
        spans = {
            path: [end for old in met if _is_in(old.place, path) for end in old.span or _ALWAYS] for path in self._files
        }
        found = {
            path: (self._files[path].before.get("version"), min(ends), max(ends))
            for path, ends in spans.items()
            if ends
        }
        # Of a report that is issued afresh each day, only the last version bears on anything.
        outdated = {
            path
            for path, (own, first, last) in found.items()
            for other, start, end in (found.values() if own else ())
            if own and other and own[0] == other[0] and own < other and start <= first and last <= end
        }
        return self.widen(self.unread.intersection(found) - outdated)

    def widen(self, paths: Iterable[Path]) -> bool:
        more = set(paths)
        self.unread -= more
        return bool(more)

    def noted(self, readings: Sequence[Reading], batch: Batch) -> dict[str, dict[str, Any]]:
        """For `Batch.folder_files`."""
        extracts = [reading for reading in readings if isinstance(reading, Extract)]
        versions = {
            each.sheet.place: [each.version.report, *each.version.rank]
            for each in readings
            if isinstance(each, Published) and each.version
        }
        return {
            file.key: {
                "read": self._reading(path, batch),
                "days": sorted(_days([each for each in extracts if _is_in(each.place, path)])),
                "version": versions.get(path.name) or versions.get(str(path)),
            }
            for path, file in self._files.items()
            if path not in self.unread
        }


def _days(readings: Sequence[Reading]) -> set[int]:
    """Those of an operator's tables that are joined by day."""
    spools = (spool for each in readings if isinstance(each, Extract) for spool in each.spools.values())
    return {day for spool in spools for day in spool.counts}


def _overlap(one: Reach, other: Reach) -> bool:
    return one.meets(other) and not (one.subjects and other.subjects and set(one.subjects).isdisjoint(other.subjects))
