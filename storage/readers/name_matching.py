"""When two spellings are one name, and when one is probably a slip for the other."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache


def narrow(text: str) -> str:
    """With full-width letters, digits and signs as the ordinary ones."""
    return unicodedata.normalize("NFKC", text)


def squashed(name: str) -> str:
    """A name without its letter case, spaces and punctuation: "Capacity (MW)" is capacity_mw."""
    return re.sub(r"[\W_]+", "", narrow(name).lower())


def squashed_row(cells: Iterable[str]) -> str:
    """Each cell squashed, on a line of its own, so that one search tries them all."""
    return re.sub(r"[^\w\0]+|_", "", narrow("\0".join(cells)).lower()).replace("\0", "\n")


def fits(row: str, pattern: str) -> bool:
    """Whether any cell of a squashed row is the pattern, in which * stands for anything."""
    return bool(_compiled(pattern).search(row))


@lru_cache(maxsize=1 << 12)
def _compiled(pattern: str) -> re.Pattern[str]:
    return re.compile(f"^{'.*'.join(map(squashed, pattern.split('*')))}$", re.MULTILINE)


def by_header(keys: Mapping[str, str], headers: Sequence[str]) -> dict[str, str]:
    """A mapping's keys under the headers that they fit. A header's own key prevails, and then the first that fits.

    A key with no * that fits nothing is kept, so that it can be reported.

    >>> by_header({"MTU*": "time", "price": "price", "Qty": "mw", "*": ""}, ["MTU (UTC)", "PRICE", "Area"])
    {'PRICE': 'price', 'Qty': 'mw', 'MTU (UTC)': 'time', 'Area': ''}
    """
    present = set(headers)
    found = {key: value for key, value in keys.items() if key in present}
    for key in sorted((key for key in keys if key not in present), key=lambda key: ("*" in key) + (key == "*")):
        fitting = [header for header in headers if header and header not in found and fits(squashed(header), key)]
        found |= dict.fromkeys(fitting if fitting or "*" in key else [key], keys[key])
    return found


def nearest(name: str, known: Iterable[str]) -> str:
    """The known name that this one nearly is, or ""."""
    word = squashed(name)
    for candidate in known:
        other = squashed(candidate)
        slips = 2 if len(other) >= 8 else 1 if len(other) >= 3 and len(word) >= 3 else 0
        # "capacity" lacks the unit of capacity_mw, and "price ($/MWh)" adds one.
        if squashed(re.sub(r"[(\[].*", "", name)) == other or other in (word + "mw", word + "hours"):
            return candidate
        if abs(len(word) - len(other)) <= slips and _within(word, other, slips):
            return candidate
    return ""


def _within(one: str, two: str, slips: int) -> bool:
    """Whether so many letters dropped, added, changed or swapped turn one word into the other."""
    while one and two and one[0] == two[0]:
        one, two = one[1:], two[1:]
    if one == two or not slips:
        return one == two
    rests = [(one[1:], two), (one, two[1:]), (one[1:], two[1:])]
    if one[:2] == two[:2][::-1]:
        rests.append((one[2:], two[2:]))
    return any(_within(left, right, slips - 1) for left, right in rests)
