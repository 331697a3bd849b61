"""The units of other owners whose offers move for the same honest reasons as a unit's own."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats, Ints, ratio
from engine.market.resources import Resources
from engine.screens.offerlens.robust import Sample

_MOST = 7
_ENOUGH_IN_STEP = 3
_CHANCE_CORRELATIONS = 4.0
"""A correlation counts once it is this many times what chance gives."""


@dataclass(frozen=True)
class Peers:
    """Values go by resource first, and may have any further axes."""

    place: Ints
    """By resource and peer, the peer's number, or -1."""
    owner: Ints

    @classmethod
    def of(cls, resources: Resources, offering: Bools, moves: Floats, price: Floats) -> "Peers":
        """Of its kind and fuel: those whose daily `moves` have been in step with its own, or else the nearest in price.

        With no fuel stated, one that is in step is enough, since nothing else tells the fuels apart.
        """
        group = resources.fuels[0] * 4 + resources.kind
        alike = (group[:, None] == group) & offering & ~np.eye(len(group), dtype=bool)
        possible = alike & (resources.owner[:, None] != resources.owner)
        # Where one owner has all of a fuel, only its other units can show what that fuel did.
        possible |= alike & (~possible.any(axis=1) & (alike.sum(axis=1) > 1))[:, None]
        steps = np.nan_to_num(np.diff(moves, axis=1))
        # The root keeps one large day from deciding it.
        steps = np.sign(steps) * np.sqrt(np.abs(steps))
        steps = ratio(steps, np.linalg.norm(steps, axis=1, keepdims=True), 0.0)
        together = (steps @ steps.T).round(6)
        in_step = possible & (together > _CHANCE_CORRELATIONS / np.sqrt(max(steps.shape[1], 1)))
        enough = in_step.sum(axis=1) >= np.where(resources.fuel == "", 1, _ENOUGH_IN_STEP)
        distance = np.where(enough[:, None], -together, np.nan_to_num(np.abs(price[:, None] - price), nan=1e3))
        distance = np.where(np.where(enough[:, None], in_step, possible), distance, np.inf)
        place = np.argsort(distance, axis=1, kind="stable")[:, :_MOST]
        return cls(np.where(np.isfinite(np.take_along_axis(distance, place, axis=1)), place, -1), resources.owner)

    @property
    def any(self) -> Bools:
        return np.asarray(self.place[:, 0] >= 0)

    def _theirs(self, values: Floats) -> Floats:
        """With the peer as a first axis."""
        return np.concatenate([values, np.full_like(values[:1], np.nan)]).take(self.place.T, axis=0)

    def _sample(self, values: Floats) -> Sample:
        return Sample(np.moveaxis(self._theirs(values), 0, -1))

    def median(self, values: Floats) -> Floats:
        return self._sample(values).median

    def lower_median(self, values: Floats) -> Floats:
        """What more than half of them reach, so that one of two does not excuse a third."""
        return self._sample(values).quantile(0.5)

    def second_owner(self, values: Floats) -> Floats:
        """The most that the units of two different owners both reach. A pair cannot vouch for each other."""
        theirs = self._theirs(values)
        second = np.full(theirs.shape[1:], np.nan)
        owners = self.owner[self.place.T].reshape(*theirs.shape[:2], *[1] * (values.ndim - 1))
        best, whose = theirs[0], owners[0]
        for value, owner in zip(theirs[1:], owners[1:], strict=True):
            second = np.where(owner != whose, np.fmax(second, np.minimum(best, value)), second)
            best, whose = np.fmax(best, value), np.where((value > best) | np.isnan(best), owner, whose)
        return second
