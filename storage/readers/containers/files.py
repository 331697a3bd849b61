"""From paths to a stream of each data file, through folders, zips and gzip."""

import gzip
import hashlib
import io
import lzma
import shutil
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO, Any

from engine.errors import Refusal
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.limits import MAX_LAYERS, MAX_MEMBERS, UnpackBudget, check_compression_ratio, check_size

_HEAD_BYTES = 1 << 16
_NO_DATA_NAMES = {"readme", "notice", "license", "licence", "copying", "changelog", "notes", "thumbs", "desktop"}
_NO_DATA_SUFFIXES = {
    *(".md", ".rst", ".pdf", ".doc", ".docx", ".rtf", ".pptx", ".html", ".png", ".jpg", ".jpeg", ".gif", ".svg"),
    *(".toml", ".ini", ".py", ".ipynb", ".r", ".sh", ".bat", ".log", ".bak", ".tmp", ".lnk"),
}


@dataclass(frozen=True)
class Document:
    place: str
    """How messages name it."""
    name: str
    content: bytes

    @property
    def stem(self) -> str:
        return PurePosixPath(self.name.lower().removesuffix(".gz")).stem


@dataclass(frozen=True)
class OpenFile:
    """A file that has not been read yet. It is closed once the next is asked for."""

    place: str
    name: str
    stream: io.BufferedReader

    @property
    def head(self) -> bytes:
        return self.stream.peek(_HEAD_BYTES)[:_HEAD_BYTES]

    def whole(self) -> Document:
        content = io.BytesIO()
        shutil.copyfileobj(self.stream, content, 1 << 24)
        return Document(self.place, self.name, content.getvalue())

    def seekable(self) -> "OpenFile":
        """What is being unpacked can be read only from start to end, so it is then held in memory."""
        if self.stream.seekable():
            return self
        return OpenFile(self.place, self.name, io.BufferedReader(io.BytesIO(self.whole().content), _HEAD_BYTES))


class _Guarded(io.RawIOBase):
    """A stream whose errors are refusals, whoever reads it. `count` is told the size of each piece."""

    def __init__(
        self, source: IO[bytes], guard: Callable[[], AbstractContextManager[None]], count: Callable[[int], None]
    ) -> None:
        self._source, self._guard, self._count = source, guard, count

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with self._guard():
            piece = self._source.read(len(buffer))
        buffer[: len(piece)] = piece
        self._count(len(piece))
        return len(piece)

    def seekable(self) -> bool:
        return isinstance(self._source, io.FileIO)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._source.seek(offset, whence)


def _unpacked(place: str, name: str, source: Any, count: Callable[[int], None]) -> OpenFile:
    return OpenFile(place, name, io.BufferedReader(_Guarded(source, partial(_unpacking, place), count), _HEAD_BYTES))


def _are_of_a_workbook(members: Iterable[str]) -> bool:
    return any(name.startswith("xl/workbook.") or name == "content.xml" for name in members)


def data_files(paths: Sequence[Path], report: ImportDiagnostics) -> list[Path]:
    """The files named, and the data files at any depth in the folders named, as in an archive."""
    files: list[Path] = []
    for path in paths:
        with report.gathering(), _opening(path):
            if not path.is_dir():
                files.append(path)
                continue
            found = list(islice(_inside(path, report, set()), MAX_MEMBERS + 1))
            if len(found) > MAX_MEMBERS:
                raise Refusal(f"The folder {path} holds more than {MAX_MEMBERS:,} files. Import a part at a time.")
            if not found:
                raise Refusal(f"The folder {path} holds no data files. Choose one with .csv, .tsv or .xlsx tables.")
            files += found
    return files


def _inside(folder: Path, report: ImportDiagnostics, seen: set[Path]) -> Iterator[Path]:
    """`seen` holds the folders entered so far, since a link may lead back to one."""
    seen.add(folder.resolve())
    with _opening(folder):
        entries = sorted(folder.iterdir())
    for entry in entries:
        if entry.name == "__MACOSX" or _is_no_data(PurePosixPath(entry.name)):
            report.note(f"{entry.name} is no data file and was skipped.")
        elif not entry.is_dir():
            yield entry
        elif entry.resolve() not in seen:
            report.note(f"The folder {entry.name} inside {folder.resolve().name} was read too.")
            yield from _inside(entry, report, seen)


def digest_and_size(path: Path) -> tuple[str, int]:
    with _opening(path):
        if path.exists() and not path.is_file():
            raise Refusal(f"{path} is neither a file nor a folder. Save the data as a file.")
        check_size(path.name, size := path.stat().st_size)
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest(), size


@contextmanager
def opened(path: Path, place: str, tick: Callable[[], None]) -> Iterator[OpenFile]:
    with _opening(path):
        source = io.FileIO(path)
    with source:
        stream = _Guarded(source, partial(_opening, path), lambda _: tick())
        yield OpenFile(place, path.name, io.BufferedReader(stream, _HEAD_BYTES))


def check_unpacked_size(workbook: Document) -> None:
    if workbook.content.startswith(b"PK"):
        with _unpacking(workbook.place), zipfile.ZipFile(io.BytesIO(workbook.content)) as archive:
            _spend_on(archive, UnpackBudget(workbook.place, len(workbook.content)))


def _spend_on(archive: zipfile.ZipFile, budget: UnpackBudget) -> None:
    """Before anything is unpacked. zipfile never gives more of a member than its stated size."""
    budget.spend(sum(member.file_size for member in archive.infolist()), len(archive.infolist()))


def unpack(
    file: OpenFile, report: ImportDiagnostics, tick: Callable[[], None], budget: UnpackBudget, layer: int = 0
) -> Iterator[OpenFile]:
    """The file itself, or what it holds if it is compressed."""
    if layer > MAX_LAYERS:
        raise Refusal(f"{file.place} lies in too many archives, one inside another. Unpack it first.")
    if file.head.startswith(b"\x1f\x8b"):
        yield from unpack(_gunzipped(file, tick, budget), report, tick, budget, layer + 1)
    elif file.head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        file = file.seekable()
        with _unpacking(file.place):
            archive = zipfile.ZipFile(file.stream)
        if _are_of_a_workbook(archive.namelist()):
            file.stream.seek(0)
            yield file
            return
        for inner in _members(file.place, archive, report, tick, budget):
            yield from unpack(inner, report, tick, budget, layer + 1)
    else:
        yield file


def _gunzipped(file: OpenFile, tick: Callable[[], None], budget: UnpackBudget) -> OpenFile:
    """gzip states no size that can be trusted, so it is watched as it grows."""
    packed = 0

    def read(size: int) -> None:
        nonlocal packed
        packed += size

    def spend(size: int) -> None:
        budget.spend(size)
        check_compression_ratio(file.place, stream.tell(), packed)
        tick()

    stream = gzip.GzipFile(fileobj=_Guarded(file.stream, nullcontext, read), mode="rb")
    return _unpacked(file.place, file.name, stream, spend)


def _members(
    name: str, archive: zipfile.ZipFile, report: ImportDiagnostics, tick: Callable[[], None], budget: UnpackBudget
) -> Iterator[OpenFile]:
    _spend_on(archive, budget)
    found = False
    for member in sorted(archive.infolist(), key=lambda member: member.filename):
        path = PurePosixPath(member.filename.replace("\\", "/"))
        place = f"{path} in {name}"
        if member.filename.endswith(("/", "\\")) or "__MACOSX" in path.parts:
            continue
        if _is_no_data(path):
            report.note(f"{place} is no data file and was skipped.")
            continue
        found = True
        with _unpacking(name), archive.open(member) as stream:
            yield _unpacked(place, path.name, stream, lambda _: tick())
    if not found:
        raise Refusal(f"{name} holds no data files. Choose a zip of .csv, .tsv or .xlsx tables.")


def _is_no_data(path: PurePosixPath) -> bool:
    suffix = path.suffix.lower()
    return (
        any(part.startswith((".", "~$")) and part != ".." for part in path.parts)
        or suffix in _NO_DATA_SUFFIXES
        or suffix.startswith(".olcase")
        or (path.stem.lower() in _NO_DATA_NAMES and suffix in ("", ".txt", ".db"))
    )


@contextmanager
def _opening(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise Refusal(f"{path} does not exist. Check its name and folder.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise Refusal(f"{path} cannot be read ({cause}). Close it elsewhere, and check that you may open it.") from None


@contextmanager
def _unpacking(place: str) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError, RuntimeError, OverflowError):
        raise Refusal(
            f"{place} cannot be unpacked: it is cut short, damaged or locked with a password. Get a whole, open copy."
        ) from None
