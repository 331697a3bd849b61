"""One subject of a market report."""

from collections.abc import Sequence
from dataclasses import dataclass

from storage.exports.document import Block


@dataclass(frozen=True)
class Section:
    title: str
    """It also names a sheet."""
    answer: str
    """For the first page. Where the subject is not known, this says why."""
    blocks: Sequence[Block] = ()
    """With none, the answer is all that there is to say, and the subject gets no heading."""
