"""What a dispatch finds. Every array goes first by row, a row being one period under one set of offers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.market.unit_commitment import State


@dataclass(frozen=True)
class Nodal:
    """By row and interval, and then by bus or by facility."""

    price: Floats
    energy: Floats
    """The price at the reference. The rest of a bus's price is congestion."""
    unserved: Floats
    """Negative where energy that cannot be refused has nowhere to go."""
    flow: Floats
    shadow: Floats
    """Positive where the forward limit binds, and negative where the reverse one does."""


@dataclass(frozen=True)
class ReserveAwards:
    """By row, interval and product. NaN in periods in which no reserve is bought."""

    price: Floats
    mw: Floats
    """And by resource."""
    shortage: Floats


@dataclass(frozen=True)
class Committed:
    """By row and resource."""

    decided: Bools
    """It has a commitment offer. Any other resource is online whenever it offers something."""
    online: Bools
    temperature: Floats
    """Of a start in this row, as a place in `TEMPERATURES`; NaN with no start."""
    startup_cost: Floats
    running_cost: Floats
    """Per hour: no-load, and the cost of the minimum output."""
    before: State
    after: State
    remaining: Floats
    """By row alone, as the next two are: the rows of its horizon from this one on."""
    cost: Floats
    bound: Floats
    """The cost of the whole horizon, and the least that it could be. NaN where the commitment was held."""


@dataclass(frozen=True)
class DispatchResult:
    """By row and interval. All is NaN where demand was."""

    price: Floats
    """The cost of the next MW. On a network, the mean of the buses' prices, weighted by the load served."""
    mw: Floats
    """And by resource: sold or bought. Negative only for a generator that draws."""
    offered_cost: Floats
    """And by kind of resource: what cleared, at its own offers or bids, per hour. Reserve, no-load and start-up
    count with the generators."""
    unserved: Floats
    """Negative where energy that cannot be refused exceeds all demand."""
    short: Bools
    """No MW was left for some load, so the cap is its price."""
    nodal: Nodal | None = field(default=None, kw_only=True)
    reserved: ReserveAwards | None = field(default=None, kw_only=True)
    committed: Committed | None = field(default=None, kw_only=True)
    stored: Floats | None = field(default=None, kw_only=True)
    """And by storage whose charge is followed: its MWh as the interval begins."""


T = TypeVar("T")


def each_array(record: T, change: Callable[[Any], Any]) -> T:
    """A record with every array in it changed, those of its inner records too."""
    whole: Any = record
    if whole is None or isinstance(whole, np.ndarray):
        return record if whole is None else change(whole)
    changed: T = replace(whole, **{part.name: each_array(getattr(whole, part.name), change) for part in fields(whole)})
    return changed


def gathered(pieces: Sequence[tuple[Ints, T]], count: int) -> T:
    """A record of `count` rows, from records that each hold some. A row that none holds is NaN or false."""
    held: list[tuple[Ints, Any]] = [(rows, piece) for rows, piece in pieces if piece is not None]
    if not held:
        return pieces[0][1]
    whole = first = held[0][1]
    if isinstance(first, np.ndarray):
        whole = np.full((count, *first.shape[1:]), False if first.dtype == bool else np.nan)
        for rows, piece in held:
            whole[rows] = piece
    else:
        parts = {part.name: [(rows, getattr(piece, part.name)) for rows, piece in held] for part in fields(first)}
        whole = replace(first, **{name: gathered(part, count) for name, part in parts.items()})
    found: T = whole
    return found
