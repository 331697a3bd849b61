"""From paths to the bytes of each data file, through folders, zips and gzip."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path, PurePosixPath

from engine.errors import Refusal
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.limits import MAX_LAYERS, MAX_MEMBERS, UnpackBudget, check_compression_ratio, check_size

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

    @property
    def is_workbook(self) -> bool:
        if self.content.startswith(b"\xd0\xcf\x11\xe0"):
            return True
        if not self.content.startswith(b"PK\x03\x04"):
            return False
        with _unpacking(self.place), zipfile.ZipFile(io.BytesIO(self.content)) as archive:
            return any(name.startswith("xl/workbook.") or name == "content.xml" for name in archive.namelist())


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


def load(path: Path) -> bytes:
    with _opening(path):
        if path.exists() and not path.is_file():
            raise Refusal(f"{path} is neither a file nor a folder. Save the data as a file.")
        check_size(path.name, path.stat().st_size)
        return path.read_bytes()


def check_unpacked_size(workbook: Document) -> None:
    if workbook.content.startswith(b"PK"):
        with _unpacking(workbook.place), zipfile.ZipFile(io.BytesIO(workbook.content)) as archive:
            _spend_on(archive, UnpackBudget(workbook.place, len(workbook.content)))


def _spend_on(archive: zipfile.ZipFile, budget: UnpackBudget) -> None:
    """Before anything is unpacked. zipfile never gives more of a member than its stated size."""
    budget.spend(sum(member.file_size for member in archive.infolist()), len(archive.infolist()))


def unpack(
    document: Document, report: ImportDiagnostics, tick: Callable[[], None], budget: UnpackBudget, layer: int = 0
) -> Iterator[Document]:
    """The document itself, or what it holds if it is compressed."""
    place, content = document.place, document.content
    if layer > MAX_LAYERS:
        raise Refusal(f"{place} lies in too many archives, one inside another. Unpack it first.")
    if content.startswith(b"\x1f\x8b"):
        inner = Document(place, document.name, _gunzipped(document, tick, budget))
        yield from unpack(inner, report, tick, budget, layer + 1)
    elif content.startswith((b"PK\x03\x04", b"PK\x05\x06")) and not document.is_workbook:
        for inner in _members(document, report, tick, budget):
            yield from unpack(inner, report, tick, budget, layer + 1)
    else:
        yield document


def _gunzipped(document: Document, tick: Callable[[], None], budget: UnpackBudget) -> bytes:
    """gzip states no size that can be trusted, so it is watched as it grows."""
    packed = io.BytesIO(document.content)
    with _unpacking(document.place), gzip.GzipFile(fileobj=packed) as stream:

        def spend(size: int) -> None:
            budget.spend(size)
            check_compression_ratio(document.place, stream.tell(), packed.tell())

        return _drain(stream.read, tick, spend)


def _members(
    document: Document, report: ImportDiagnostics, tick: Callable[[], None], budget: UnpackBudget
) -> Iterator[Document]:
    with _unpacking(document.place), zipfile.ZipFile(io.BytesIO(document.content)) as archive:
        _spend_on(archive, budget)
        found = False
        for member in sorted(archive.infolist(), key=lambda member: member.filename):
            path = PurePosixPath(member.filename.replace("\\", "/"))
            place = f"{path} in {document.place}"
            if member.filename.endswith(("/", "\\")) or "__MACOSX" in path.parts:
                continue
            if _is_no_data(path):
                report.note(f"{place} is no data file and was skipped.")
                continue
            found = True
            with archive.open(member) as stream:
                content = _drain(stream.read, tick)
            yield Document(place, path.name, content)
    if not found:
        raise Refusal(f"{document.place} holds no data files. Choose a zip of .csv, .tsv or .xlsx tables.")


def _is_no_data(path: PurePosixPath) -> bool:
    suffix = path.suffix.lower()
    return (
        any(part.startswith((".", "~$")) and part != ".." for part in path.parts)
        or suffix in _NO_DATA_SUFFIXES
        or suffix.startswith(".olcase")
        or (path.stem.lower() in _NO_DATA_NAMES and suffix in ("", ".txt", ".db"))
    )


def _drain(
    read: Callable[[int], bytes], tick: Callable[[], None], spend: Callable[[int], None] = lambda _: None
) -> bytes:
    whole = io.BytesIO()
    while chunk := read(1 << 24):
        whole.write(chunk)
        spend(len(chunk))
        tick()
    return whole.getvalue()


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
