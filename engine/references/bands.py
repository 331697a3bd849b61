"""Each generator's range from minimum loading to capacity, cut at multiples of the band size."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Floats, Ints, ragged
from engine.errors import Refusal
from engine.market.curves import EDGE

_MAX_BANDS = 60_000


@dataclass(frozen=True)
class Bands:
    """Each array has one element for each band, grouped by resource. A resource with no range has one empty band."""

    size: float
    resource: Ints
    lower: Floats
    upper: Floats
    count: Ints
    """By resource."""

    @classmethod
    def between(cls, minimum: Floats, capacity: Floats, size: float) -> "Bands":
        """A unit that runs only flat out has the one band that ends at its capacity.

        >>> bands = Bands.between(np.array([15.0]), np.array([34.0]), 10)
        >>> bands.lower.tolist(), bands.upper.tolist()
        ([15.0, 20.0, 30.0], [20.0, 30.0, 34.0])
        """
        top = np.maximum(np.ceil(capacity / size - EDGE), 1)
        minimum = np.where(minimum < capacity, minimum, (top - 1) * size)
        bottom = np.minimum(np.floor(minimum / size + EDGE), top - 1)
        if (top - bottom).sum() > _MAX_BANDS:
            raise Refusal(
                f"Capacities of up to {capacity.max():,.0f} MW make more than {_MAX_BANDS:,} bands of {size:g} MW. "
                "Check that capacity_mw is in MW, or raise reference.band_mw."
            )
        count = (top - bottom).astype(np.int64)
        resource, index = ragged(count)
        lower = (bottom[resource] + index) * size
        return cls(
            size, resource, np.maximum(lower, minimum[resource]), np.minimum(lower + size, capacity[resource]), count
        )

    @cached_property
    def middle(self) -> Floats:
        return (self.lower + self.upper) / 2

    @cached_property
    def first(self) -> Ints:
        """By resource, its lowest band."""
        return np.cumsum(self.count) - self.count

    def of(self, resource: Ints) -> tuple[Ints, Ints]:
        """Every band of each of the resources: the index in `resource` that it came from, and the band."""
        index, offset = ragged(self.count[resource])
        return index, self.first[resource][index] + offset

    def holding(self, resource: Ints, mw: Floats) -> Ints:
        """Output below minimum loading belongs to the first band, and above capacity to the last."""
        first = self.first[resource]
        offset = np.ceil(mw / self.size - EDGE) - 1 - np.floor(self.lower[first] / self.size + EDGE)
        return np.asarray(first + np.clip(offset, 0, self.count[resource] - 1).astype(np.int64))
