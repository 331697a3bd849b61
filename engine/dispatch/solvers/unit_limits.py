"""The units of a commitment: what each may do in each row, and what a given schedule makes of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import ClassVar

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.dispatch.solvers.offer_stack import WATTS
from engine.dispatch.solvers.opf import Family
from engine.dispatch.solvers.problem import Problem
from engine.errors import Refusal
from engine.market.resources import Resources
from engine.market.unit_commitment import State, ThreePart

MOMENT = 1e-9
"""In hours: keeps a sum of thirds or twelfths from falling short of a whole."""
STEP_LIMITS = ("ramp_up_mw_per_minute", "ramp_down_mw_per_minute", "startup_mw", "shutdown_mw")
"""The figures by which a unit's output in one step depends on the step before or after."""


@dataclass(frozen=True)
class MipOptions:
    """When the search for a commitment ends."""

    gap_percent: float = 0.5
    """It succeeds once the cost is proven to be within this of the least."""
    seconds: float = 600.0
    """It fails if one solve takes longer."""
    brief_seconds: ClassVar[float] = 0.7
    """Starting a process takes most of a second, so a small programme is first given this long where it cannot be
    cancelled."""
    short_search_first: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if not (0 <= self.gap_percent <= 100 and 0 < self.seconds < np.inf):
            raise Refusal("A commitment's gap must be from 0 to 100 percent, and its time limit above 0 seconds.")


class RepeatedMipOptions(MipOptions):
    """For hundreds of small solves in a row, each of which would start over if it moved to a process of its own."""

    brief_seconds = 3.0
    short_search_first = True


@dataclass(frozen=True)
class CommitmentInputs:
    """What commitment adds to rows that follow one another."""

    offers: ThreePart
    """By row."""
    state: State
    row_hours: float
    effort: MipOptions
    held: Bools | None = None
    """By row and resource, a commitment that is not to be chosen again."""


@dataclass(frozen=True)
class Units:
    """By row and resource."""

    decided: Bools
    available: Bools
    needed: Bools
    """Online whatever the cost."""
    minimum: Floats
    most: Floats
    """Of energy."""
    top: Floats
    """Of energy and spinning reserve."""
    minimum_cost: Floats
    no_load: Floats
    startup: Floats
    """And by temperature."""

    @classmethod
    def of(
        cls, problem: Problem, families: Sequence[Family], must_run: Floats, offers: ThreePart
    ) -> tuple["Units", Problem]:
        """With the problem whose stack holds only what lies above the minimums."""
        resources, stack, count = problem.resources, problem.stack, len(problem.resources)
        decided, top = offers.stated & resources.generates & resources.active, problem.offered
        top = reduce(np.maximum, (family.capacity for family in families), top)
        lowest = stack.cheapest(np.maximum(must_run, resources.minimum * decided))
        cost = stack.by_resource(lowest / WATTS * problem.price, count)
        units = cls(
            decided=decided,
            available=top > 0,
            needed=(top > 0) & (~decided | resources.must_run | (must_run > 0)),
            minimum=stack.by_resource(lowest / WATTS, count),
            most=problem.offered,
            top=top,
            minimum_cost=np.where(decided & ~np.isnan(offers.min_gen_cost), offers.min_gen_cost, cost),
            no_load=np.where(decided, offers.no_load, 0.0),
            startup=np.where(decided[..., None], offers.startup, 0.0),
        )
        return units, replace(problem, stack=stack.less(lowest))


def cooling_hours(resources: Resources) -> tuple[Floats, Floats]:
    """By resource, the hours offline from which a start is intermediate, and cold. With neither given, all are cold."""
    intermediate, cold = (resources.number(f"{name}_after_hours", np.nan) for name in ("intermediate", "cold"))
    return np.nan_to_num(np.fmin(intermediate, cold)), np.nan_to_num(np.fmax(intermediate, cold))


def history(online: Bools, state: State, row_hours: float) -> tuple[Bools, Floats]:
    """Before each row and after the last: whether each unit is online, and for how many hours it has been so.

    A unit whose state is not known has long been as the first row finds it.
    """
    unknown = np.isnan(state.online)
    status = np.vstack([np.where(unknown, online[0], state.online == 1), online])
    hours = np.empty(status.shape)
    hours[0] = np.where(unknown, np.inf, state.hours)
    for row in range(len(online)):
        hours[row + 1] = np.where(status[row + 1] == status[row], hours[row], 0.0) + row_hours
    return status, hours


def temperatures(hours_offline: Floats, resources: Resources) -> Ints:
    """Places in `TEMPERATURES`."""
    intermediate, cold = cooling_hours(resources)
    return (hours_offline + MOMENT >= intermediate).astype(np.int64) + (hours_offline + MOMENT >= cold)
