"""What each link can carry in each interval, and what it loses on the way."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats, ratio
from engine.errors import Refusal
from engine.market.alignment import AlignedTable

_LOSS_STEP = 0.01
"""A loss that grows with the flow is laid out in segments. The marginal loss rises by this from each to the next."""
_MAX_SEGMENTS = 80
"""Each way. A little further, one more MW sent would deliver nothing."""
_NO_LIMIT = 1e6


@dataclass(frozen=True)
class Links:
    """By period, interval and link. A flow of `f` MW loses `share × |f| + at_zero × f + per_mw × f² / 2`."""

    forward: Floats
    reverse: Floats
    """NaN where the link has no row."""
    share: Floats
    """Of what is sent. It is lost at the receiving end."""
    per_mw: Floats
    at_zero: Floats
    from_share: Floats
    """The part of the other losses that the zone it leads from must supply."""

    @classmethod
    def of(cls, dated: AlignedTable, standing: AlignedTable, intervals: int) -> "Links":
        """What a dated row leaves empty comes from the link's standing row."""

        def column(name: str, otherwise: float) -> Floats:
            values = dated.values(name, intervals, standing.values(name, 1))
            return np.where(np.isnan(values), otherwise, values)

        unstated = dated.lowest(np.ones(len(dated.rows)), intervals, np.zeros(dated.row_index.shape[2])) == 0
        forward = np.where(unstated, np.nan, column("limit_mw", np.inf))
        reverse = column("reverse_limit_mw", np.nan)
        reverse = np.where(np.isnan(reverse), np.abs(forward), reverse)
        for period, interval, link in np.argwhere(forward + reverse < 0):
            name = dated.rows["link"].iloc[dated.row_index[period, :, link].max()]
            limits = f"{forward[period, interval, link]:g} and {reverse[period, interval, link]:g} MW"
            raise Refusal(f"No flow on the link {name} keeps within both its limits, {limits}. Correct one of them.")
        share, per_mw = column("loss_share", 0.0), column("marginal_loss_per_mw", 0.0)
        return cls(
            forward, reverse, share, per_mw, column("marginal_loss_at_zero", 0.0), column("from_zone_loss_share", 0.5)
        )


@dataclass(frozen=True)
class Segments:
    """The stretches of one link's flow that each have one marginal loss, by step and segment.

    They run from the largest reverse flow to the largest forward one, and each counts its MW away from no flow.
    """

    direction: Floats
    """By segment alone: 1 or -1."""
    lower: Floats
    upper: Floats
    sent: Floats
    """What the link takes from the zone it leads from, for each MW more that flows forward."""
    delivered: Floats
    """And what it gives the other."""

    @classmethod
    def of(cls, link: Links) -> "Segments":
        """From the figures of one link, by step.

        >>> line = Segments.of(Links(*np.array([[150.0], [0.0], [0.0], [1e-4], [0.0], [0.0]])))
        >>> line.upper.tolist(), line.delivered.round(3).tolist()
        ([[0.0, 100.0, 50.0]], [[1.005, 0.995, 0.985]])
        """
        width = np.minimum(ratio(_LOSS_STEP, link.per_mw, _NO_LIMIT), _NO_LIMIT)
        back, forth = (
            int(np.clip(np.ceil(limit / width).max(), 1, _MAX_SEGMENTS)) for limit in (link.reverse, link.forward)
        )
        number = np.arange(-back, forth)
        forward, width = number >= 0, width[:, None]
        begins = np.where(forward, number, -number - 1) * width
        least = -np.where(forward, link.reverse[:, None], link.forward[:, None])
        most = np.where(forward, link.forward[:, None], link.reverse[:, None])
        loss = link.at_zero[:, None] + link.per_mw[:, None] * (number + 0.5) * width
        share, from_share = link.share[:, None], link.from_share[:, None]
        return cls(
            np.where(forward, 1.0, -1.0),
            np.clip(least - begins, 0, width),
            np.clip(most - begins, 0, width),
            np.maximum(1 + from_share * loss - share * ~forward, _LOSS_STEP),
            np.maximum(1 - (1 - from_share) * loss - share * forward, _LOSS_STEP),
        )

    def filled(self, flow: Floats) -> Floats:
        """The MW in each segment of flows, by step, that fill them in their order."""
        forward = self.direction > 0
        before = np.where(
            forward,
            np.cumsum(self.upper * forward, axis=1),
            np.cumsum((self.upper * ~forward)[:, ::-1], axis=1)[:, ::-1],
        )
        return np.asarray(np.clip(flow[:, None] * self.direction - before + self.upper, 0, self.upper))
