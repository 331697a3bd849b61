"""Commitment: an integer programme chooses who is online, and the LP with that fixed gives the dispatch and prices."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.dispatch.solvers import milp, relaxation, select
from engine.dispatch.solvers.linear_program import NONE, ON_EDGE, Builder, LinearProgram, read
from engine.dispatch.solvers.offer_stack import WATTS
from engine.dispatch.solvers.opf import DcOpf, Family
from engine.dispatch.solvers.problem import Problem, Solution
from engine.dispatch.solvers.solution import Committed, DispatchResult, each_array
from engine.dispatch.solvers.unit_limits import (
    MOMENT,
    STEP_LIMITS,
    CommitmentInputs,
    Units,
    cooling_hours,
    history,
    temperatures,
)
from engine.market.resources import Resources
from engine.market.unit_commitment import State
from engine.progress import Progress

_SPINNING_HOURS = 10 / 60
_WORTH_WATCHING = 0.8
"""Of a limit. A search that overloads a facility which it did not watch must start again."""
_LATER = 1.3
"""The short search branches on large units and late steps first, each step weighing this many times the one before.
A unit that is kept offline in an early step merely starts later, but one kept offline in the last seldom starts."""


@dataclass(frozen=True)
class _Switches:
    """Columns by step and resource. `online` starts with the step before the first."""

    online: Ints
    start: Ints
    stop: Ints


def clear(
    problem: Problem,
    families: Sequence[Family],
    must_run: Floats,
    fleet: CommitmentInputs,
    solver: str,
    progress: Progress,
) -> DispatchResult:
    """Units are committed row by row, against each row's mean demand and its tightest limits."""
    resources = problem.resources
    units, problem = Units.of(problem, families, must_run, fleet.offers)
    if fleet.held is None:
        online, cost, bound = _choose(problem, families, units, fleet, progress)
    else:
        online, cost, bound = units.available & (fleet.held | ~units.decided), np.nan, np.nan
    status, hours = history(online, fleet.state, fleet.row_hours)
    running = replace(problem, stack=problem.stack.without(~online & ~resources.buys))
    if solver == "auto" and _stand_alone(problem, families):
        answer = select.solve(replace(running, firm=problem.firm + units.minimum * online), families, solver, progress)
    else:
        answer = _dispatch(running, families, units, fleet, status)

    started = online & ~status[:-1] & units.decided
    temperature = temperatures(hours[:-1], resources)
    startup = np.take_along_axis(units.startup, temperature[..., None], axis=2)[..., 0] * started
    minimum = units.minimum * online - resources.draw
    answer.add(resources, minimum, units.minimum_cost * online, units.no_load * online + startup / fleet.row_hours)
    mw = np.vstack([fleet.state.mw, answer.mw[:, -1] + resources.draw])
    committed = Committed(
        decided=units.decided,
        online=online,
        temperature=np.where(started, temperature, np.nan),
        startup_cost=startup,
        running_cost=(units.no_load + units.minimum_cost) * online,
        before=State(status[:-1].astype(float), hours[:-1], mw[:-1]),
        after=State(status[1:].astype(float), hours[1:], mw[1:]),
        remaining=np.arange(len(online), 0.0, -1),
        cost=np.full(len(online), cost),
        bound=np.full(len(online), bound),
    )
    return replace(answer.cleared(problem), committed=committed)


def _forced_mw(problem: Problem, units: Units) -> Floats:
    """By step and bus."""
    ramped = np.isfinite(problem.resources.number("ramp_down_mw_per_minute", np.inf))
    return problem.by_bus(np.where(ramped, units.most, units.minimum))


def _stand_alone(problem: Problem, families: Sequence[Family]) -> bool:
    """Once it is known who is online, each interval is a plain dispatch in which the minimums must run. Firm MW, such
    as a unit's draw, would be netted against its minimum there, and could then not go unserved."""
    limited = any(np.isfinite(problem.resources.number(name, np.inf)).any() for name in STEP_LIMITS)
    return not (limited or problem.firm.any() or select.beyond_shortcuts(problem, families).any())


def _dispatch(
    problem: Problem, families: Sequence[Family], units: Units, fleet: CommitmentInputs, status: Bools
) -> Solution:
    rows, intervals, _ = problem.conditions.load.shape
    row, interval = np.divmod(np.arange(rows * intervals), intervals)
    online, units = np.vstack([status[:1], status[1:][row]]), each_array(units, lambda values: values[row])
    running = replace(units, most=units.most * online[1:], minimum=units.minimum * online[1:])
    model = DcOpf(problem, families, row, interval, _forced_mw(problem, running))
    fixed = online, online[1:] & ~online[:-1], online[:-1] & ~online[1:]
    switches = _Switches(*(model.builder.columns(0, values, values) for values in fixed))
    _limit_output(model, units, switches, fleet, fleet.row_hours / intervals)
    answer = Solution.empty(problem)
    model.solve(answer, relaxation.solve if fleet.effort.short_search_first else LinearProgram.solve)
    return answer


def _choose(
    problem: Problem, families: Sequence[Family], units: Units, fleet: CommitmentInputs, progress: Progress
) -> tuple[Bools, float, float]:
    """Who is online, what that costs, and the least that any choice could cost."""
    model = DcOpf(problem, families, np.arange(len(units.top)), None, _forced_mw(problem, units))
    switches = _switches(model.builder, problem.resources, units, fleet)
    _price_starts(model.builder, problem.resources, units, fleet, switches)
    _limit_output(model, units, switches, fleet, fleet.row_hours)
    _limit_laminations(model, units, switches, fleet.row_hours)
    weight = np.zeros(model.builder.width + 1)
    weight[switches.online[1:]] = units.top * _LATER ** np.arange(1.0 - len(units.top), 1)[:, None]
    searches = milp.Searches(fleet.effort, progress, model.buses(), weight[:-1])

    def penalty(x: Floats) -> float:
        return float(model.penalty * (read(x, model.unserved).sum() + read(x, model.surplus).sum()))

    def search(programme: LinearProgram) -> tuple[Floats, Floats]:
        x, gap = searches.whole(programme, -unavoidable)
        cost = programme.cost @ x - penalty(x)
        return x, np.array([cost, cost - gap]) * fleet.row_hours

    # The relaxation finds most of the limits that bind at little cost. It also shows what cannot be served in any
    # case, whose penalty would otherwise dwarf the cost and make any commitment seem near enough.
    relaxed, _ = model.optimum(searches.relaxed)
    model.add_loaded(relaxed, _WORTH_WATCHING)
    unavoidable = penalty(relaxed)
    x, (cost, bound) = model.optimum(search)
    return read(x, switches.online[1:]) > 0.5, cost, bound


def _earlier(values: Ints, steps: int) -> Ints:
    """For each step, the columns or rows of that many steps before; later ones if negative."""
    shifted = np.roll(values, steps, axis=0)
    shifted[slice(steps) if steps >= 0 else slice(steps, None)] = NONE
    return shifted


def _steps_of(hours: Floats, step_hours: float) -> Floats:
    return np.ceil(hours / step_hours - MOMENT)


def _switches(builder: Builder, resources: Resources, units: Units, fleet: CommitmentInputs) -> _Switches:
    """With minimum run and down times. An outage cuts a run short, and having to run cuts a rest short."""
    state, step = fleet.state, np.arange(len(units.top))[:, None]
    run, rest = (resources.number(f"min_{name}_hours", 0.0) for name in ("run", "down"))
    since = np.where(np.isnan(state.online), np.inf, state.hours)
    running = (state.online == 1) & (step < _steps_of(run - since, fleet.row_hours))
    running[0] |= (state.online == 1) & (state.mw > _switching_mw(resources, units, "shutdown_mw")[0] + ON_EDGE)
    resting = (state.online == 0) & (step < _steps_of(rest - since, fleet.row_hours))
    lower = units.needed | (running & np.logical_and.accumulate(units.available))
    upper = units.available & ~(resting & np.logical_and.accumulate(~units.needed))

    known = ~np.isnan(state.online)
    before = builder.columns(0, state.online == 1, state.online != 0, whole=True)
    online = np.vstack([before, builder.columns(units.minimum_cost + units.no_load, lower, upper, whole=True)])
    may_switch = (step > 0) | known
    start = builder.columns(units.startup[..., -1] / fleet.row_hours, 0, may_switch, whole=True)
    stop = builder.columns(0, 0, np.broadcast_to(may_switch, start.shape), whole=True)
    change = builder.rows(0, np.zeros(start.shape))
    for columns, sign in (online[1:], 1), (online[:-1], -1), (start, -1), (stop, 1):
        builder.put(change, columns, sign)

    for events, hours, unbroken, sign in (start, run, units.available, -1), (stop, rest, ~units.needed, 1):
        rows = builder.rows(high=np.full(start.shape, max(sign, 0)))
        builder.put(rows, online[1:], sign)
        builder.put(rows, events)
        counted, span = unbroken, _steps_of(hours, fleet.row_hours)
        for back in range(1, min(len(step), int(span.max()))):
            counted = counted & np.roll(unbroken, back, axis=0)
            builder.put(rows, _earlier(events, back), counted & (back < span))
    return _Switches(online, start, stop)


def _price_starts(
    builder: Builder, resources: Resources, units: Units, fleet: CommitmentInputs, switches: _Switches
) -> None:
    """Every start pays for a cold one, and is then put right by the column of its temperature."""
    _, cold = cooling_hours(resources)
    extra = (units.startup - units.startup[..., -1:]) / fleet.row_hours
    varied = extra.any(axis=2) & (cold > 0)
    if not varied.any():
        return
    # A colder start usually costs more, and then the solver needs no telling to claim the warmest that it may.
    perverse = varied & (np.diff(units.startup, axis=2) < 0).any(axis=2)
    kinds = builder.columns(extra, 0, varied[..., None])
    one = builder.rows(0, 0, where=varied)
    builder.put(one[..., None], kinds)
    builder.put(one, switches.start, -1)

    steps = len(varied)
    since = np.where(fleet.state.online == 0, fleet.state.hours, np.inf)
    at_first = temperatures(since + np.arange(steps)[:, None] * fleet.row_hours, resources)
    for place in range(kinds.shape[2]):
        kind = kinds[..., place]
        allowed = builder.rows(high=at_first == place, where=varied & (place < kinds.shape[2] - 1))
        builder.put(allowed, kind)
        builder.put(builder.rows(high=0, where=perverse & (at_first < place)), kind)
        for back in range(1, min(steps, int(_steps_of(cold, fleet.row_hours).max()))):
            stop, then = _earlier(switches.stop, back), temperatures(np.array(back * fleet.row_hours), resources)
            builder.put(allowed, stop, -1.0 * (then == place))
            if perverse.any():
                barred = builder.rows(high=1, where=perverse & (then < place) & (stop != NONE))
                builder.put(barred, kind)
                builder.put(barred, stop)


def _switching_mw(resources: Resources, units: Units, column: str) -> Floats:
    """By step and resource, the most that a unit may give just after a start or just before a stop."""
    return np.where(units.decided, np.maximum(resources.number(column, np.inf), units.minimum), np.inf)


def _switching_limits(resources: Resources, units: Units) -> tuple[Floats, Floats]:
    """The most in a step in which a unit starts, and in one after which it stops. An outage stops it from anywhere."""
    starting, stopping = (_switching_mw(resources, units, column) for column in ("startup_mw", "shutdown_mw"))
    stopping = np.where(np.roll(units.available, -1, axis=0), stopping, np.inf)
    return np.minimum(starting, units.top), np.minimum(stopping, units.top)


def _lasts(resources: Resources, step_hours: float) -> Bools:
    """By resource: it cannot stop in the step after it starts, so one row can hold both limits."""
    return _steps_of(resources.number("min_run_hours", 0.0), step_hours) > 1


def _holds_spinning(model: DcOpf) -> Bools:
    """By resource: it may in some step."""
    holds = np.zeros(len(model.steps.resources), dtype=bool)
    for columns, resource, counted in model.spinning:
        holds[resource[counted & (columns != NONE)]] = True
    return holds


def _limit_output(model: DcOpf, units: Units, switches: _Switches, fleet: CommitmentInputs, step_hours: float) -> None:
    builder, resources, online = model.builder, model.steps.resources, switches.online[1:]
    model.inject(online, model.steps.bus, units.minimum)
    for rows, factor in model.output_rows:
        builder.put(rows, online, units.minimum * factor)

    def put_spinning(rows: Ints) -> None:
        for columns, resource, counted in model.spinning:
            builder.put(np.take_along_axis(rows, resource, axis=1), columns, counted)

    starting, stopping = _switching_limits(resources, units)
    lasts, stops_next = _lasts(resources, step_hours), _earlier(switches.stop, -1)
    limited = units.decided
    if fleet.effort.short_search_first:
        # For any other unit the limits of its laminations say as much, and no presolve of HiGHS's will see that.
        limited = limited & (_holds_spinning(model) | (np.minimum(starting, stopping) < units.top))
    for where, on_start, on_stop in (limited, True, lasts), (~lasts & (stopping < units.top), False, True):
        rows = builder.rows(high=0, where=where)
        model.put_energy(rows)
        put_spinning(rows)
        builder.put(rows, online, units.minimum - units.top)
        builder.put(rows, switches.start, (units.top - starting) * on_start)
        builder.put(rows, stops_next, (units.top - stopping) * on_stop)

    # Output follows a fall in what is offered, or a rise in the minimum, however steep.
    was = np.where(fleet.state.online == 1, fleet.state.mw, np.nan)
    minimum_before, most_before = (np.vstack([was, values[:-1]]) for values in (units.minimum, units.most))
    up, down = (resources.number(f"ramp_{way}_mw_per_minute", np.inf) * 60 * step_hours for way in ("up", "down"))
    up, down = np.fmax(up, units.minimum - minimum_before), np.fmax(down, most_before - units.most)
    first = builder.columns(0, np.nan_to_num(was), np.nan_to_num(was))

    rising, falling = up < units.top - minimum_before, down < most_before - units.minimum
    if not (rising | falling).any():
        return

    def change(where: Bools, sign: float) -> Ints:
        rows = builder.rows(high=0, where=where & resources.generates)
        for own, factor in (rows, sign), (_earlier(rows, -1), -sign):
            model.put_energy(own, factor)
            builder.put(own, online, units.minimum * factor)
        builder.put(rows[0], first, -sign)
        return rows

    rows = change(rising, 1.0)
    if step_hours + MOMENT >= _SPINNING_HOURS:
        put_spinning(rows)
    builder.put(rows, online, -up)
    builder.put(rows, switches.start, up - starting)
    builder.put(rows, switches.stop, minimum_before)
    rows = change(falling, -1.0)
    builder.put(rows, switches.online[:-1], -down)
    builder.put(rows, switches.stop, down - np.vstack([was, stopping[:-1]]))
    builder.put(rows, switches.start, units.minimum)


def _limit_laminations(model: DcOpf, units: Units, switches: _Switches, step_hours: float) -> None:
    """These rows rule out no schedule. They keep a unit that is partly online from selling all of its cheapest MW,
    which tightens the relaxation and shortens the search."""
    builder, steps, stack = model.builder, model.steps, model.steps.stack

    def own(values: Floats | Ints | Bools) -> Ints:
        return np.take_along_axis(np.asarray(values), stack.resource, axis=1)

    rows = builder.rows(high=0, where=own(units.decided) & (stack.width > 0))
    builder.put(rows, model.energy)
    builder.put(rows, own(switches.online[1:]), -steps.width)
    starting, stopping = _switching_limits(steps.resources, units)
    lasts = _lasts(steps.resources, step_hours)[stack.resource]
    for limit, events, counted in (starting, switches.start, True), (stopping, _earlier(switches.stop, -1), lasts):
        if (limit < units.top).any():
            builder.put(rows, own(events), (steps.width - stack.cheapest(limit - units.minimum) / WATTS) * counted)
