"""What a unit would be expected to ask on a day as a whole, from its own past and its peers.

The work is in logarithms. Arrays go by day, by resource, and by the points of its offer.
"""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.market.resources import Resources
from engine.parameters import Rulebook
from engine.screens.offerlens.learnt import Learnt
from engine.screens.offerlens.moves import WHOLE_DAYS, PriceRecord
from engine.screens.offerlens.past_days import WEEK

_GROWN = 1.1
_STANDING_STILL = 3.0
"""The spreads within which an offer has not moved."""
_REVISED = 2.0
"""What moves an offer from day to day may also move it within one, by up to this many of the least spreads."""
_HOURS_FOR_A_DAY = 4
"""Each day of history shows the scatter of its hours about this many times over."""


@dataclass(frozen=True)
class UsualDays:
    asked: Floats
    index: Floats
    own: Floats
    """These three are of its `Level`."""
    logs_today: Floats
    index_today: Floats
    own_today: Floats
    """These three are of the day itself."""
    peers_move: Floats
    """What others did that day that the index does not explain."""
    days: Ints
    """Of history. A much shorter curve tells nothing of this one."""
    spread: Floats
    still: Floats
    """Within this its offer has not moved."""
    margin: Floats
    margin_in_day: Floats

    @classmethod
    def of(
        cls, record: PriceRecord, learnt: dict[int, Learnt], indexed: Bools, resources: Resources, rules: Rulebook
    ) -> "UsualDays":
        """`learnt` goes by ordinal, and `indexed` by day and resource. Like days running are taken together."""
        ordinals, parts = list(learnt), []

        def kind(day: int) -> tuple[int, Learnt, bytes]:
            ordinal = ordinals[day]
            return ordinal - day, learnt[ordinal], learnt[ordinal].moves.whole_on(ordinal).tobytes()

        for (_, each, _), alike in groupby(range(len(ordinals)), kind):
            days = list(alike)
            parts.append(cls._alike(record, each, [ordinals[day] for day in days], indexed[days], resources, rules))
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    @classmethod
    def _alike(
        cls,
        record: PriceRecord,
        learnt: Learnt,
        ordinals: list[int],
        indexed: Bools,
        resources: Resources,
        rules: Rulebook,
    ) -> "UsualDays":
        moves, peers, standard, least = learnt.moves, learnt.moves.peers, learnt.standard, learnt.least
        seen = moves.over([*record.daily.before(ordinals[0])[-WEEK:], *ordinals])
        recent = learnt.level_after(seen, ordinals)
        logs, index, own, common = (
            np.moveaxis(each[..., -len(ordinals) :], -1, 0)
            for each in (seen.logs, seen.index[:, None], seen.own, seen.common)
        )
        days = learnt.days * ~(moves.size * _GROWN < record.size.of(ordinals).T)[..., None]
        in_day = np.array([learnt.pattern(ordinal).spread for ordinal in ordinals])
        spread = np.sqrt(learnt.daily_spread**2 + in_day**2 + learnt.wander**2 * recent.weeks_ago)

        daily = moves.of_unit(np.moveaxis(own - recent.own, 0, -1))
        daily, second, most = (
            np.moveaxis(each, -1, 0) for each in (daily, peers.second_owner(daily), peers.lower_median(daily))
        )
        # Dear fuel may reach only some of them, such as those on one pipeline.
        move = np.fmax(recent.net + common - recent.own, np.fmax(second, most) - 2 * spread)
        unseen = np.clip(daily, 0.0, np.log1p(rules.number("offer.unseen_rise") / 100))
        revised = np.minimum(learnt.daily_spread, _REVISED * least) * standard.known_spreads
        return cls(
            recent.asked,
            recent.index,
            recent.own,
            logs,
            index,
            own,
            np.fmax(move, np.where(np.isnan(most) & ~indexed[..., None], unseen, np.nan)),
            days,
            spread,
            np.fmax(least * standard.known_spreads, _STANDING_STILL * spread),
            standard.margin(spread * np.where(resources.generates, WHOLE_DAYS, 1.0)[:, None], days, least),
            np.fmax(standard.margin(in_day, _HOURS_FOR_A_DAY * days, least), revised),
        )
