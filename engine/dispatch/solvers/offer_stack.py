"""The laminations that a dispatch chooses among, and what a solver says it took."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Bools, Floats, Ints, cells, ragged, totals
from engine.market.curves import Curves, TimedCurves

WATTS = 1_000_000
"""Quantities are whole watts, so that sums are exact in any order and an edge is an edge."""


def watts(mw: Floats) -> Ints:
    return np.rint(mw * WATTS).astype(np.int64)


def _order(price: Floats) -> Ints:
    """`argsort` of rows with no NaN. It is quicker to sort the prices, each with its column in its last bits.

    Raised above zero, prices rank as their bits do. A row that this gets wrong is sorted in the usual way.
    """
    last_bits = (1 << price.shape[1].bit_length()) - 1
    order = (price + 2.0**20).view(np.int64)
    order &= ~last_bits
    order |= np.arange(price.shape[1])
    order.sort(axis=1)
    order &= last_bits
    ranked = cells(price, np.arange(len(price))[:, None], order)
    wrong = (ranked[:, 1:] < ranked[:, :-1]).any(axis=1)
    order[wrong] = np.argsort(price[wrong], axis=1)
    return order


@dataclass(frozen=True)
class Replacement:
    """New curves for some resources, each in one row of a simulation."""

    row: Ints
    resource: Ints
    curves: Curves

    @classmethod
    def joined(cls, parts: Sequence["Replacement"]) -> "Replacement":
        row, resource = (np.concatenate([getattr(part, name) for part in parts]) for name in ("row", "resource"))
        return cls(row, resource, Curves.joined([part.curves for part in parts]))

    def take(self, chosen: Bools) -> "Replacement":
        return Replacement(self.row[chosen], self.resource[chosen], self.curves.take(chosen))


@dataclass(frozen=True)
class Stack:
    """Offers and bids by row and lamination, in no order. A row is one period under one set of offers."""

    price: Floats
    width: Ints
    resource: Ints
    order: Ints | None = field(default=None, kw_only=True)
    """Each row's laminations by rising price, once that is known."""

    @classmethod
    def of(cls, offers: TimedCurves, periods: Ints) -> "Stack":
        number, curves = offers.number[periods], offers.curves
        resource, step = ragged(curves.steps[number].max(axis=0, initial=0))
        cell = (number * curves.mw.shape[1]).take(resource, axis=1)
        cell += step
        # No limit can be above the largest offer, which keeps an infinite one from being rounded.
        limit = watts(np.minimum(offers.limit[periods], curves.total.max(initial=0.0)))
        width = np.minimum(watts(curves.mw).take(cell), limit.take(resource, axis=1))
        width[:, 1:] -= width[:, :-1] * (step[1:] > 0)
        return cls(curves.price.take(cell), width, np.broadcast_to(resource, width.shape))

    def ranked(self) -> "Stack":
        """With its `order`, which outlasts any change of widths."""
        if self.order is not None:
            return self
        price = np.fmin(self.price, np.inf)
        changed = np.append(True, (price[1:] != price[:-1]).any(axis=1))[: len(price)]
        order = _order(price) if changed.all() else _order(price[changed])[changed.cumsum() - 1]
        return replace(self, order=order)

    def of_resources(self, values: NDArray[Any]) -> NDArray[Any]:
        """Values by resource, or by row and resource, as values by row and lamination."""
        alike = len(self.resource) > 0 and self.resource.strides[0] == 0
        if alike:
            return np.broadcast_to(values.take(self.resource[0], axis=-1), self.resource.shape)
        return values.take(self.resource) if values.ndim == 1 else np.take_along_axis(values, self.resource, axis=1)

    def without(self, left_out: Bools) -> "Stack":
        """The stack less the resources marked by row and resource."""
        return replace(self, width=self.width * ~self.of_resources(left_out))

    def take(self, rows: Ints) -> "Stack":
        return Stack(self.price[rows], self.width[rows], self.resource[rows])

    def divided(self, loss_factor: Floats) -> "Stack":
        """With each price as it stands where its resource's losses have been paid for."""
        if (loss_factor == 1).all():
            return self
        return Stack(np.round(self.price / self.of_resources(loss_factor), 9), self.width, self.resource)

    def less(self, width: Ints) -> "Stack":
        return Stack(self.price, self.width - width, self.resource)

    def by_resource(self, values: Floats, count: int) -> Floats:
        """Values by row and lamination, summed by row and resource."""
        rows = len(values)
        return totals(np.arange(rows)[:, None] * count + self.resource, values, rows * count).reshape(rows, count)

    def cheapest(self, mw: Floats) -> Ints:
        """The part of each lamination that lies in its resource's first `mw`, which goes by row and resource."""
        each, used = np.arange(len(mw))[:, None], np.flatnonzero(self.of_resources(mw > 0).any(axis=0))
        order = used[np.lexsort((self.price[:, used], self.resource[:, used]), axis=1)]
        width, resource = self.width[each, order], self.resource[each, order]
        below = np.cumsum(width, axis=1) - width
        below -= np.maximum.accumulate(np.where(np.diff(resource, axis=1, prepend=-1) > 0, below, 0), axis=1)
        part = np.zeros_like(self.width)
        part[each, order] = np.clip(watts(mw)[each, resource] - below, 0, width)
        return part

    def replaced(self, change: Replacement, resource_count: int) -> "Stack":
        left_out = np.zeros((len(self.price), resource_count), dtype=bool)
        left_out[change.row, change.resource] = True
        kept = self.without(left_out)
        curve, price, mw = change.curves.laminations()
        # A mean of equal offers may miss their price by a bit, and would then not tie with it.
        price = np.round(price, 9)
        edges = watts(mw)
        width = np.where(np.diff(curve, prepend=-1) > 0, edges, np.diff(edges, prepend=0))
        order = np.argsort(change.row[curve], kind="stable")
        row, place = ragged(np.bincount(change.row[curve], minlength=len(self.price)))
        shape = len(self.price), int(place.max(initial=-1)) + 1
        prices, widths, resources = np.zeros(shape), np.zeros(shape, np.int64), np.zeros(shape, np.int64)
        prices[row, place], widths[row, place] = price[order], width[order]
        resources[row, place] = change.resource[curve][order]
        used = np.flatnonzero(kept.width.any(axis=0))
        return Stack(
            np.hstack([kept.price.take(used, axis=1), prices]),
            np.hstack([kept.width.take(used, axis=1), widths]),
            np.hstack([kept.resource.take(used, axis=1), resources]),
        )


@dataclass(frozen=True)
class Taken:
    """A solver's answer. Most laminations are wholly in or out for the period, so only the rest go by interval."""

    next_price: Floats
    """By row and interval, the price of the first MW not taken; infinite with none left."""
    whole: Bools
    """By row and lamination: taken in full in every interval."""
    row: Ints
    column: Ints
    share: Floats
    """For each of those other laminations, the share taken in each interval."""
