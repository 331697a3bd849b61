"""What findings cost load, counted once: one counterfactual for each interval, shared by effect."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints, column_totals, highest, ragged, ratio, totals
from engine.dispatch.actuals import Actuals
from engine.dispatch.simulation import Outcome
from engine.dispatch.solvers.offer_stack import Replacement
from engine.dispatch.solvers.solution import gathered
from engine.market.curves import first_seen
from engine.market.market import Market
from engine.results.claims import Claimed, Claims
from engine.results.tables import Result
from engine.rulebooks import stable_keys
from engine.tolerance import exceeds

_MONEY = ["cost_to_load", "efficiency_loss", "profit_gain"]


@dataclass(frozen=True)
class _Effects:
    """Of some counterfactuals, by row and interval. Money is per hour."""

    effect: Floats
    """What load pays in the simulation beyond the counterfactual."""
    cost: Floats
    """As much of it as the published price allows."""
    price: Floats
    loss: Floats
    """By row alone."""


def share_out(observed: Actuals, claimed: Sequence[Claimed], admitted: frozenset[str]) -> pd.DataFrame:
    """The rows of `overcharges` for a window of days.

    The findings that count share their joint counterfactual. Any others share what they would add to it.
    """
    observed = next((each.claims.within for each in claimed if each.claims.within), observed)
    market = observed.market
    rows = _rows(claimed)
    rows["counted"] = rows["reliable"] | (bool(admitted) and stable_keys(rows, market.stage).isin(admitted))
    claims, ramps = [each.claims for each in claimed], bool(observed.simulator.ramping) and not claimed[0].claims.clear
    units = np.vstack([each.units for each in claims]).reshape(len(rows), -1, len(market.resources))
    zones = market.inputs.network.zone_count
    extra = np.vstack([np.broadcast_to(each.extra_mw, (len(each.hour), zones)) for each in claims])
    found_in = len(rows)
    if ramps:
        rows = pd.concat([rows, _ramps_back(market, rows, units)], ignore_index=True)
        units, extra = (
            np.pad(each, [(0, len(rows) - found_in)] + [(0, 0)] * (each.ndim - 1)) for each in (units, extra)
        )
    hour, counted = rows["hour"].to_numpy(), rows["counted"].to_numpy()

    # With ramps an hour follows on from the one before, so the same rows differ from one episode to another.
    episode = rows.groupby(["participant", "counted"]).ngroup().to_numpy() + 2 if ramps else np.zeros_like(hour)
    sets = {(int(episode[row]), (row,)): row for row in range(len(rows))}
    joint, every = np.full((2, len(rows)), -1)
    for own in map(np.asarray, rows.groupby("hour").indices.values()):
        for whole, chosen, members in (0, joint, own[counted[own]]), (int(ramps), every, own):
            if len(members):
                chosen[own] = sets.setdefault((whole, tuple(members.tolist())), len(sets))
    # For each unit that is replaced, the first of the claims that replace it.
    source = np.where(units, rows["claims"].to_numpy()[:, None, None], len(claims))
    found = _measure(observed, claims, hour, source, extra, list(sets))

    def pooled(values: Floats) -> Floats:
        """What each row has a share in."""
        together, whole = (np.concatenate([values, 0 * values[:1]])[chosen] for chosen in (joint, every))
        return np.where(counted.reshape(-1, *[1] * (values.ndim - 1)), together, whole - together)

    pool, alone, mw = hour * 2 + counted, found.effect[: len(rows)], rows["failed_mw"].to_numpy()
    cost = pooled(found.cost)
    share = (cost * _shares(pool, alone * np.sign(cost), mw)).mean(axis=1)
    loss = pooled(found.loss) * _shares(pool, np.abs(alone).mean(axis=1, keepdims=True), mw)[:, 0]
    served = market.clock.join_periods(market.demand) - observed.simulator.hourly.unserved
    shares = pd.DataFrame(
        {
            "time": market.clock.hourly.times[hour],
            **{name: rows[name] for name in ("participant", "kind", "key")},
            "counted": counted,
            "demand_mw": served[hour].mean(axis=1),
            "joint_price": found.price[np.where(counted, joint, every)].mean(axis=1),
            "joint_cost": _cents(cost.mean(axis=1)),
            "effect": _cents(alone.mean(axis=1)),
            "failed_mw": mw,
            "make_whole": rows["make_whole"],
            "cost_to_load": _cents(share + rows["make_whole"].to_numpy()),
            "efficiency_loss": _cents(loss),
            "profit_gain": _gains_once(rows),
        }
    )
    return shares.loc[
        (shares.index < found_in) | (shares[["effect", "cost_to_load", "efficiency_loss"]] != 0).any(axis=1)
    ]


def _ramps_back(market: Market, rows: pd.DataFrame, units: Bools) -> pd.DataFrame:
    """The hours after each episode, within its day, that its units need to ramp across the MW that failed.

    They replace no offer, and belong to the episode's last finding.
    """
    clock, resources, hour = market.clock.hourly, market.resources, rows["hour"].to_numpy()
    rates = market.clock.by_hour(np.minimum(market.ramp_rates("up"), market.ramp_rates("down")), np.min)
    rates = np.where(np.isnan(resources.number("storage_mwh", np.nan)), rates, 0.0)
    slowest = np.where(units.any(axis=1), rates[hour], np.inf).min(axis=1)
    needed = np.ceil(ratio(rows["failed_mw"].to_numpy(), 60 * slowest, np.inf))
    row, offset = ragged(np.minimum(np.maximum(needed, 1), clock.day_edges[clock.day[hour] + 1] - hour - 1).astype(int))
    later = rows.iloc[row].assign(hour=hour[row] + offset + 1, failed_mw=0.0, gain=np.nan, make_whole=0.0, after=offset)
    whose = ["participant", "counted", "hour"]
    later = later.sort_values(["after", "kind"]).drop_duplicates(whose).drop(columns="after")
    return later.loc[~pd.MultiIndex.from_frame(later[whose]).isin(pd.MultiIndex.from_frame(rows[whose]))]


def _cents(money: Floats) -> Floats:
    """To a ten-thousandth of a cent, so that what is left of large sums that cancel is nothing."""
    return np.round(money, 6) + 0.0


def _rows(claimed: Sequence[Claimed]) -> pd.DataFrame:
    """One for each hour of each finding. `claims` is its place in `claimed`."""
    of_finding = ("key", "time", "participant", "kind", "reliable")
    parts = {name: [getattr(each, name)[each.claims.finding] for each in claimed] for name in of_finding}
    for name in "hour", "failed_mw", "gain", "make_whole":
        parts[name] = [np.broadcast_to(getattr(each.claims, name), len(each.claims.hour)) for each in claimed]
    parts["claims"] = [np.full(len(each.claims.hour), place) for place, each in enumerate(claimed)]
    return pd.DataFrame({name: np.concatenate(own) for name, own in parts.items()})


def _shares(pool: Ints, effects: Floats, mw: Floats) -> Floats:
    """By row and interval, its share of its pool: by effect, or where all are nil by MW, or else evenly.

    >>> _shares(np.zeros(2, dtype=int), np.array([[30.0, 0.0], [10.0, 0.0]]), np.array([10.0, 40.0])).tolist()
    [[0.75, 0.2], [0.25, 0.8]]
    """
    share = np.full(effects.shape, np.nan)
    for weight in np.where(exceeds(effects, 0.0), effects, 0.0), mw[:, None], np.ones((len(mw), 1)):
        sums = column_totals(np.nan_to_num(weight).T, pool, pool.max() + 1).T[pool]
        share = np.where(np.isnan(share), ratio(weight, sums), share)
    return share


def _gains_once(rows: pd.DataFrame) -> Floats:
    """An owner's findings of one hour measure much the same gain, so they share the largest."""
    gain, counted = rows["gain"].to_numpy(dtype=float), rows["counted"].to_numpy(dtype=bool)
    whose, made = first_seen([rows["hour"], rows["participant"]]), np.maximum(gain, 0)
    of_counted, of_all = (highest(whose, each, len(rows))[whose] for each in (np.where(counted, made, 0.0), made))
    due, pool = np.where(counted, of_counted, of_all - of_counted), 2 * whose + counted
    share = ratio(made, totals(pool, np.nan_to_num(made), 0)[pool], 0.0)
    return np.where(gain > 0, due * share, gain)


def _measure(
    observed: Actuals,
    claims: list[Claims],
    hour: Ints,
    source: Ints,
    extra: Floats,
    sets: list[tuple[int, tuple[int, ...]]],
) -> _Effects:
    """For each episode and set of rows, all of one hour, with their offers replaced together."""
    episode, hours = np.array([(episode, hour[members[0]]) for episode, members in sets]).T
    batches, parts = observed.simulator.batches(hours, episode), []
    for rows in batches:
        members = [list(sets[row][1]) for row in rows]
        replaced = np.array([source[each].min(axis=0) for each in members])
        extra_mw = np.array([extra[each].sum(axis=0) for each in members])
        parts.append(_clear(observed, claims, hours[rows], replaced, extra_mw, episode[rows]))
    return gathered(list(zip(batches, parts, strict=True)), len(sets))


def _clear(
    observed: Actuals, claims: list[Claims], hours: Ints, source: Ints, extra_mw: Floats, episode: Ints
) -> _Effects:
    market, simulator, replaced = observed.market, observed.simulator, np.asarray((source < len(claims)).any(axis=1))
    periods, source = market.clock.periods_in(hours), source.reshape(-1, source.shape[2])

    def change(stage: Market) -> Replacement:
        parts = []
        for index, each in enumerate(claims):
            row, resource = np.nonzero(source == index)
            if each.curves and len(row):
                parts.append(Replacement(row, resource, each.curves(stage, periods[row], resource)))
        return Replacement.joined(parts)

    changed = change if replaced.any() else None
    if clear := claims[0].clear:
        offered, competitive = clear(hours, np.zeros_like(replaced)), clear(hours, replaced)
    else:
        offered, competitive = (
            simulator.hourly.rows(hours),
            simulator.run_hours(hours, changed, extra_mw, episode=episode),
        )
    effect, cost = _paid_beyond(market, hours, offered, competitive)
    loss = _efficiency_loss(market, hours, offered, competitive, changed and changed(market))
    return _Effects(np.nan_to_num(effect), np.nan_to_num(cost), competitive.price, np.nan_to_num(loss))


def _paid_beyond(market: Market, hours: Ints, offered: Outcome, competitive: Outcome) -> tuple[Floats, Floats]:
    """By row and interval: what the demand served pays beyond the counterfactual, as simulated and as published."""

    def stepped(values: Floats) -> Floats:
        """A rulebook may clear in steps that are shorter than the case's."""
        values = market.clock.join_periods(values[market.clock.periods_in(hours)])
        return np.repeat(values, offered.price.shape[1] // values.shape[1], axis=1)

    published, served = stepped(market.published_for_load), stepped(market.demand) - offered.unserved
    effect = cost = (offered.price - competitive.price) * served
    otherwise = competitive.price * served
    covered = market.intervals_per_price[hours]
    together = np.where(covered > 1, covered * served.shape[1] // (market.intervals * market.clock.per_hour), 1)
    if offered.nodal and competitive.nodal:
        load = stepped(market.conditions.load) - np.maximum(offered.nodal.unserved, 0)
        by_bus, otherwise = (offered.nodal.price - competitive.nodal.price) * load, competitive.nodal.price * load
        local = stepped(market.published_for_buses)
        allowed = _within_published(by_bus, local * load - otherwise, together)
        if market.inputs.network.zonal:
            # Where every zone's own price bounds its cost, the model's error in one must not cut another's.
            published = np.where((np.isnan(local) & (load != 0)).any(axis=2), published, np.nan)
        effect, cost, otherwise = (np.nansum(values, axis=2) for values in (by_bus, allowed, otherwise))
    return effect, _within_published(cost, published * served - otherwise, together)


def _within_published(effect: Floats, published: Floats, together: Ints) -> Floats:
    """A price that was published for several intervals `together` is their mean, so it bounds only their sum.

    >>> _within_published(np.array([[0.0, 120.0]] * 2), np.array([[45.0, 45.0]] * 2), np.array([1, 2])).tolist()
    [[0.0, 45.0], [0.0, 90.0]]
    """
    cost = _at_most(effect, published)
    for count in np.unique(together[together > 1]):
        rows = together == count
        parts, room = (each[rows].reshape(rows.sum(), -1, count, *each.shape[2:]) for each in (effect, published))
        whole = parts.sum(axis=2, keepdims=True)
        allowed = ratio(_at_most(whole, room.sum(axis=2, keepdims=True)), whole, 1.0)
        cost[rows] = np.where(np.isnan(whole), _at_most(parts, room), parts * allowed).reshape(cost[rows].shape)
    return cost


def _at_most(effect: Floats, published: Floats) -> Floats:
    """A published price below the counterfactual's leaves no overcharge. It does not make one negative.

    >>> _at_most(np.array([120.0, 120.0, 120.0, -5.0]), np.array([90.0, np.nan, -10.0, -40.0])).tolist()
    [90.0, 120.0, 0.0, -5.0]
    """
    return np.asarray(np.fmin(effect, np.maximum(published, 0.0)))


def _efficiency_loss(
    market: Market, hours: Ints, offered: Outcome, competitive: Outcome, change: Replacement | None
) -> Floats:
    """What the as-offered dispatch costs beyond the counterfactual one, both at the counterfactual's offers."""
    unserved = (offered.unserved - competitive.unserved).mean(axis=1) * market.settings.price_cap
    loss: Floats = offered.net_cost - competitive.net_cost + unserved
    if change is not None:
        clock, nothing = market.clock, np.zeros(len(change.row))
        as_offered = market.binding_offers.of(clock.periods_in(hours)[change.row], change.resource)
        factor, least = market.resources.loss_factor[change.resource], np.where(market.resources.stores, 0.0, -np.inf)
        for mw in np.maximum(clock.split_hours(offered.mw), least)[change.row, :, change.resource].T:
            mark_up = (as_offered.area(nothing, mw) - change.curves.area(nothing, mw)) / factor
            loss = loss - np.bincount(change.row // clock.per_hour, mark_up, len(loss)) / offered.mw.shape[1]
    return loss


def with_money(findings: pd.DataFrame, overcharges: pd.DataFrame) -> pd.DataFrame:
    """Each finding with the sums of its hours."""
    sums = overcharges.groupby("key")[_MONEY].sum(min_count=1)
    own = sums.reindex(findings["key"]).set_axis(findings.index)
    return findings.assign(**{name: own[name].fillna(findings[name]) for name in _MONEY})


def with_joint_prices(hours: pd.DataFrame, overcharges: pd.DataFrame) -> pd.DataFrame:
    """Each hour in which a finding counts, with its joint counterfactual's price as the competitive one."""
    prices = overcharges[overcharges["counted"]].groupby("time")["joint_price"].first()
    return hours.assign(competitive_price=hours["time"].map(prices).astype(float).fillna(hours["competitive_price"]))


def enter(result: Result) -> None:
    if len(overcharges := result["overcharges"]):
        result.tables["findings"] = with_money(result["findings"], overcharges)
        result.tables["hours"] = with_joint_prices(result["hours"], overcharges)
