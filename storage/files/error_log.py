"""An error in the program itself: the user gets a sentence, and where it arose goes to a log file.

The log is meant to be sent to whoever maintains Offerlens, so it holds nothing from a case. An exception's message may
quote a name or a figure, and is therefore left out.
"""

import logging
import os
import platform
import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from io import TextIOWrapper
from logging.handlers import RotatingFileHandler
from pathlib import Path

from engine import VERSION
from storage.files.app_dirs import home, made_home
from storage.files.atomic import PRIVATE_FILE

MAX_BYTES, OLDER_LOGS = 500_000, 2

_writing = threading.Lock()


@dataclass(frozen=True)
class ErrorReport:
    message: str
    """It may quote the case's data, and so is not logged."""
    details: str
    """The text that was logged."""
    log: Path | None
    """The log file, or None if it could not be written."""


class PicklableError(Exception):
    """An error in a form that can pass between processes: neither a traceback nor every exception survives pickling."""

    def __init__(self, message: str, trace: str) -> None:
        super().__init__(message, trace)
        self.message, self.trace = message, trace

    @classmethod
    def of(cls, error: BaseException) -> "PicklableError":
        return error if isinstance(error, cls) else cls(f"{type(error).__name__}: {error}", _trace(error))


watchers: list[Callable[[ErrorReport], None]] = []
"""Each is told of every error, on the thread in which it arose."""


class _PrivateLog(RotatingFileHandler):
    def _open(self) -> TextIOWrapper:
        os.close(os.open(self.baseFilename, os.O_CREAT | os.O_WRONLY, PRIVATE_FILE))
        return super()._open()


def log_path() -> Path:
    return home() / "offerlens.log"


def note(text: str) -> Path | None:
    """Add to the log. It is closed again at once, because Windows cannot rotate a file that another window holds."""
    entry = logging.makeLogRecord({"msg": f"{datetime.now().astimezone().isoformat(timespec='seconds')} {text}"})
    try:
        path = log_path()
        with _writing:
            made_home()
            log = _PrivateLog(path, "a", MAX_BYTES, OLDER_LOGS, "utf-8", errors="backslashreplace")
            try:
                log.emit(entry)
            finally:
                log.close()
    except (OSError, RuntimeError):  # The second is for a user with no home.
        return None
    return path


def _is_logged_today(text: str) -> bool:
    try:
        logged = log_path().read_text(encoding="utf-8")
    except (OSError, RuntimeError, UnicodeError):
        return False
    return f"{text}\n" in logged.partition(date.today().isoformat())[2]


def _trace(error: BaseException) -> str:
    """The lines of code that led to an error, and to those behind it."""
    chain: list[BaseException] = []
    link: BaseException | None = error
    while link is not None and link not in chain:
        chain.append(link)
        link = link.__cause__ or link.__context__
    lines = []
    for each in reversed(chain):
        for frame in traceback.extract_tb(each.__traceback__):
            # The folders further up may name the user.
            file = "/".join(Path(frame.filename).parts[-2:])
            lines.append(f"  {file}, line {frame.lineno}, in {frame.name}: {frame.line}")
        lines.append(type(each).__name__)
    return "\n".join(lines)


def report(message: str, trace: str) -> ErrorReport:
    """Log the trace, and tell the watchers."""
    details = f"Offerlens {VERSION}, Python {platform.python_version()}, {platform.system()}\n{trace}"
    # An error in painting comes again with every frame, and would push its own cause out of the log.
    error = ErrorReport(message, details, log_path() if _is_logged_today(details) else note(details))
    for watcher in watchers:
        watcher(error)
    return error


def record(error: BaseException) -> str:
    """Report an error, and return what to tell the user."""
    if isinstance(error, MemoryError):
        return "There is not enough memory for this. The case is as it was. Choose a shorter period, or fewer files."
    met = PicklableError.of(error)
    reported = report(met.message, met.trace)
    message = f"Offerlens met a fault of its own ({reported.message}). The case is as it was."
    return f"{message} The details are in {reported.log}." if reported.log else message
