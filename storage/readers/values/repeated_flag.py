"""What a sheet's rows say of which pass of the repeated hour they are in: a column of flags, or a mark on the time."""

import re

import numpy as np

from engine.arrays import Bools
from storage.readers.cells import Cells, Sheet
from storage.readers.name_matching import squashed

ROLE = "repeated"
MARK = re.compile(r"(?<=\d) ?(?:[X*]|\(?DST\)?)$", re.IGNORECASE)
"""As in 02*, 02X and 02:00 DST."""
_PLAINLY_A_FLAG = re.compile(
    r"(is|in)?(dst|daylightsavings?(time)?|(repeat(ed)?|dup(licate)?|extra|second|ambiguous|25th)(dst)?(hour|hr|he))"
    r"(flag|flg|ind|indicator|hour|active|yn)?|fold"
)
_PERHAPS_A_FLAG = re.compile(r".*(dst|repeat|dup|daylight|summer|ambiguous|longday).*|tz|timezone")
_OF_SUMMER = re.compile(r"(is|in)dst.*|.*(daylight|summer)(?!.*flag).*|dst(active|on|ineffect)")
_YES = re.compile(r"y|yes|t|true|1([.,]0)?|x|\*|dst|r|repeat(ed)?|second", re.IGNORECASE)
_NO = re.compile(r"n|no|f|false|0([.,]0)?|-|first|", re.IGNORECASE)
_SUMMER = re.compile(r"[ecmpa]?dt|[cew]est|bst|aedt|summer", re.IGNORECASE)
_WINTER = re.compile(r"[ecmpa]?st|[cew]et|gmt|aest|standard|winter", re.IGNORECASE)


def is_plainly_a_flag(header: str) -> bool:
    return bool(_PLAINLY_A_FLAG.fullmatch(squashed(header)))


def is_flag(header: str, cells: Cells) -> bool:
    """A unit called Woodstock, with nothing but zeros, is no flag."""
    if is_plainly_a_flag(header):
        return squashed(header).endswith("flag") or all(map(is_readable, cells.values))
    named = _PERHAPS_A_FLAG.fullmatch(squashed(header))
    return bool(named) and all(map(is_readable, cells.values)) and any(map(str.isalpha, cells.values))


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
