"""Figures and lists in words, the same in a test's reason, a refusal, an export and the window."""

import math
from collections.abc import Iterable


def number(figure: float) -> str:
    """To two decimals at most, and empty when missing.

    >>> number(1250.0), number(96.2), number(-0.001), number(float("nan"))
    ('1,250', '96.2', '0', '')
    """
    return "" if math.isnan(figure) else f"{round(float(figure), 2) + 0.0:,.2f}".rstrip("0").rstrip(".")


def counted(count: float, noun: str) -> str:
    """
    >>> counted(1, "finding"), counted(1200, "hour"), counted(0.25, "hour")
    ('1 finding', '1,200 hours', '0.25 hours')
    """
    return f"{number(count)} {noun}{'' if count == 1 else 's'}"


def listed(names: Iterable[str], most: int = 6) -> str:
    """As in a sentence.

    >>> listed("ABC"), listed("ABCD", most=3)
    ('A, B and C', 'A, B and 2 others')
    """
    words = list(names)
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1:,} others"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def first_few(names: Iterable[str], most: int, separator: str = ", ") -> str:
    """A plain list, cut short.

    >>> first_few("AB", 2), first_few("ABCD", 2), first_few("ABC", 2, "; ")
    ('A, B', 'A, B and 2 more', 'A; B; and 1 more')
    """
    words = list(names)
    more = f"{separator.removeprefix(',')}and {len(words) - most:,} more" if len(words) > most else ""
    return separator.join(words[:most]) + more


def is_among(name: str, cell: str) -> bool:
    """Whether a cell of names, such as a finding's `resources`, has this one. A name may itself hold a semicolon.

    >>> is_among("G1", "G1; G2"), is_among("G1", "G10; G2")
    (True, False)
    """
    return f"; {name}; " in f"; {cell}; "
