"""What a finding would put right: all that is needed to measure its cost to load beside other findings."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats, Ints, Texts
from engine.dispatch.actuals import Actuals
from engine.dispatch.simulation import Outcome
from engine.market.curves import Curves
from engine.market.market import Market

Rebuild = Callable[[Market, Ints, Ints], Curves]
"""The new energy offers of some periods and resources, given the stage whose offers they replace."""
Clear = Callable[[Ints, Bools], Outcome]
"""Some hours, each cleared with the offers of the resources in its row of the mask replaced."""


@dataclass(frozen=True)
class Claims:
    """What some findings would put right, with a row for each hour of each."""

    finding: Ints
    """A place among the findings that are recorded with it."""
    hour: Ints
    units: Bools
    """By each period of those hours, and by resource: its offer is replaced."""
    curves: Rebuild | None
    failed_mw: Floats
    gain: Floats | float = np.nan
    """The owner's, which its other findings of that hour may have measured too."""
    make_whole: Floats | float = 0.0
    extra_mw: Floats | float = 0.0
    """By row and zone, energy moved into the hour, which takes any price."""
    clear: Clear | None = None
    """For a rulebook that clears the market in a way of its own."""
    within: Actuals | None = None
    """The market against which all the window's claims are measured, where it did not run as it was offered."""


@dataclass(frozen=True)
class Claimed:
    """Claims beside their findings. The arrays go by finding."""

    claims: Claims
    key: Texts
    time: Ints
    participant: Texts
    kind: Texts
    reliable: Bools
