"""How far a unit can move in a given time."""

from collections.abc import Sequence

from engine.replay.bids import Ramp


def toward(ramps: Sequence[Ramp], mw: float, target: float, minutes: float) -> float:
    """The MW reached on the way to a target. The rate changes at each breakpoint; past the last, its rates hold.

    >>> ramps = Ramp(200, 3, 10), Ramp(500, 5, 10)
    >>> toward(ramps, 200, 0, 5), toward(ramps, 200, 500, 5), toward(ramps, 194, 500, 5)
    (150, 225, 215.0)
    """
    last = len(ramps) - 1
    if target > mw:
        for index, (top, up, _) in enumerate(ramps):
            if index == last or mw + up * minutes <= top:
                return min(target, mw + up * minutes)
            if mw < top:
                mw, minutes = top, minutes - (top - mw) / up
    else:
        for index in range(last, -1, -1):
            bottom, down = ramps[index - 1].mw if index else 0, ramps[index].down
            if not index or mw - down * minutes >= bottom:
                return max(target, mw - down * minutes)
            if mw > bottom:
                mw, minutes = bottom, minutes - (mw - bottom) / down
    return target
