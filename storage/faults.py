"""A fault in the program itself: the user gets a sentence, and the traceback goes to a file."""

import tempfile
import traceback

from engine import VERSION


def record(fault: BaseException) -> str:
    """Save the traceback, and return what to tell the user."""
    if isinstance(fault, MemoryError):
        return "There is not enough memory for this. The case is as it was. Choose a shorter period, or fewer files."
    said = f"Offerlens met a fault of its own ({type(fault).__name__}: {fault}). The case is as it was."
    try:
        with tempfile.NamedTemporaryFile(
            "w", encoding="utf-8", prefix="offerlens-fault-", suffix=".txt", delete=False
        ) as file:
            file.write(f"Offerlens {VERSION}\n{''.join(traceback.format_exception(fault))}")
    except OSError:
        return said
    return f"{said} The details are in {file.name}."
