"""What a sheet's rows say of which pass of the repeated hour they are in: a column of flags, or a mark on the time."""

import re

import numpy as np

from engine.arrays import Bools
from storage.readers.cells import Cells, Sheet
from storage.readers.name_matching import squashed

ROLE = "repeated"
MARK = re.compile(r"(?<=\d) ?(?:[X*]|\(?DST\)?)$", re.IGNORECASE)
"""As in 02*, 02X and 02:00 DST."""
_HEADER = re.compile(
    r".*(dst|repeat|dup|daylight|summer|ambiguous|(extra|second|25th|long)(hour|hr|day)).*|fold|tz|timezone"
)
_OF_SUMMER = re.compile(r"(is|in)dst.*|.*(daylight|summer)(?!.*flag).*|dst(active|on|ineffect)")
_YES = re.compile(r"y|yes|t|true|1([.,]0)?|x|\*|dst|r|repeat(ed)?|second", re.IGNORECASE)
_NO = re.compile(r"n|no|f|false|0([.,]0)?|-|first|", re.IGNORECASE)
_SUMMER = re.compile(r"[ecmpa]?dt|[cew]est|bst|aedt|summer", re.IGNORECASE)
_WINTER = re.compile(r"[ecmpa]?st|[cew]et|gmt|aest|standard|winter", re.IGNORECASE)


def is_named_as_flag(header: str) -> bool:
    return bool(_HEADER.fullmatch(squashed(header)))


def is_flag(header: str, cells: Cells) -> bool:
    """A unit may be called Dupont, so the name is not enough, unless it leaves no doubt."""
    if re.fullmatch(r"dst(flag|ind(icator)?)|repeat(ed)?(hour|hr).*", squashed(header)):
        return True
    figures = all(text[:1].isdigit() for text in cells.values if text)
    named = re.search(r"dst|repeat|duplicate|daylight|hour|^fold$", squashed(header)) if figures else True
    return bool(named) and is_named_as_flag(header) and all(map(is_readable, cells.values))


def is_readable(text: str) -> bool:
    return any(form.fullmatch(text) for form in (_YES, _NO, _SUMMER, _WINTER))


def flag_header(sheet: Sheet) -> str:
    return next((header for header in sheet.columns if sheet.choices.columns.get(header) == ROLE), "")


def raised(cells: Cells) -> Bools:
    flags: Bools = np.array([bool(_YES.fullmatch(text) or _SUMMER.fullmatch(text)) for text in cells.values])[
        cells.codes
    ]
    return flags


def names_the_clock(cells: Cells) -> bool:
    """Whether the cells say EDT and EST, or the like."""
    return any(_SUMMER.fullmatch(text) or _WINTER.fullmatch(text) for text in cells.values)


def is_named_for_summer(header: str) -> bool:
    return bool(_OF_SUMMER.fullmatch(squashed(header)))
