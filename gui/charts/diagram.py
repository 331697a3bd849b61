"""A network drawn with its buses or zones coloured by price, and its binding branches and links marked."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyqtgraph as pg

from engine.arrays import Bools, Floats, Ints
from engine.market.network import Network
from gui import theme
from gui.charts.chart import Chart
from gui.charts.heat_map import colour_scale
from gui.model.formatting import in_unit, money, number

_NAMED_BUSES = 40
_FEW_BUSES = 100
_COLOURS = 64
_REACH_PIXELS = 9
_APART = 0.07
"""Links that run side by side, as a share of their length."""


@dataclass(frozen=True)
class Picture:
    network: Network
    position: Floats
    prices: pd.DataFrame
    """By bus, in the network's order: price, energy, congestion."""
    flows: pd.DataFrame
    """By facility, in the network's order: mw, limit_mw, shadow_price."""
    out: Bools
    """Whether each branch is out of service."""

    @cached_property
    def lines(self) -> Ints:
        """The places among the facilities of what is drawn: the branches, and then the links."""
        return np.asarray(np.r_[: len(self.out), self.network.links])

    @cached_property
    def segments(self) -> Floats:
        """By line, its two ends. Links between the same two places are drawn side by side."""
        ends = line_ends(self.network)
        pairs = pd.DataFrame(np.sort(ends[len(self.out) :], axis=1))
        alike = pairs.groupby([0, 1])[0]
        aside = (alike.cumcount() - (alike.transform("size") - 1) / 2).to_numpy()
        along = np.diff(self.position[pairs.to_numpy()], axis=1)
        segments = self.position[ends]
        segments[len(self.out) :] += _APART * aside[:, None, None] * along[..., ::-1] * [1, -1]
        return np.asarray(segments)

    def lines_of(self, facilities: Bools) -> Bools:
        """An interface is drawn as its branches."""
        count, network = len(self.out), self.network
        members = (network.interfaces[facilities[count : network.links.start]] != 0).any(axis=0)
        return np.append(facilities[:count] | members, facilities[network.links])


def line_ends(network: Network) -> Ints:
    """By branch and then by link, the buses that it leads from and to."""
    return np.vstack([np.column_stack([network.from_bus, network.to_bus]), network.link_ends])


class Diagram(Chart):
    def __init__(self) -> None:
        super().__init__("$/MWh", "branches")
        self.picture: Picture | None = None
        for side in "left", "bottom":
            self.plot.hideAxis(side)
        self.plot.setAspectLocked(True)

    def draw(self, picture: Picture, binding: list[str], facility: str, bus: str) -> None:
        network, self.picture = picture.network, picture
        out = np.pad(picture.out, (0, len(network.link_ends)))
        self._lines(picture.lines_of(np.asarray(network.facilities == facility)), "Selected", "chosen", 14)
        is_link = picture.lines >= network.links.start
        self._lines(~out & ~is_link, "Branch", "faint", 1)
        self._lines(is_link, "Link", "faint", 2.5)
        # Among thousands of buses a binding branch would be buried.
        on_top = len(network.buses) > _FEW_BUSES
        self._lines(picture.lines_of(network.facilities.isin(binding)) & ~out, "Binding", "finding", 4, on_top=on_top)
        # Last, or a twin circuit that is in service would hide it.
        self._lines(out, "Out of service", "threshold", 2, dashed=True, on_top=on_top)

        price, (x, y) = picture.prices["price"].to_numpy(), picture.position.T
        # A few buses behind a constraint can be so far out that all the rest would be one colour.
        # So can an island, which has an energy price of its own: the cap, if it is short.
        energy = picture.prices["energy"].round(2)
        cut_off_and_dear = (energy > energy.mode().min()).to_numpy() & (not network.zonal)
        low, high = np.nanpercentile(price[~cut_off_and_dear], [2, 98] if len(price) > _FEW_BUSES else [0, 100])
        if high <= low:
            low, high = np.nanmin(price), np.nanmax(price)
        scale = colour_scale(self, low, high, "$", open_ended=bool(np.nanmax(price) > high))
        brushes = np.array([pg.mkBrush(scale.mapToQColor(share)) for share in np.linspace(0, 1, _COLOURS)])
        shade = np.rint(np.clip((np.nan_to_num(price) - low) / (high - low or 1), 0, 1) * (_COLOURS - 1)).astype(int)
        size = float(np.clip(130 / np.sqrt(len(price)), 5, 28 if network.zonal else 20))
        outline = pg.mkPen(theme.colour("faint") if size > 8 else None)
        self.plot.addItem(pg.ScatterPlotItem(x, y, size=size, brush=brushes[shade], pen=outline, antialias=True))
        own = np.asarray(network.buses == bus)
        if own.any():
            self.key("Selected zone" if network.zonal else "The resource's bus", "accent", "○")
            ring = self.pen("accent", 2.5)
            self.plot.addItem(pg.ScatterPlotItem(x[own], y[own], size=size + 12, brush=None, pen=ring, antialias=True))
        if network.zonal:
            self._label_zones(picture)
        elif len(price) <= _NAMED_BUSES:
            for name, right, up in zip(network.buses, x, y, strict=True):
                self.text(f"    {name}", right, up, "ink", (0, 0.95))
        self.describe = self._describe
        self.data = picture.prices.rename_axis("Zone" if network.zonal else "Bus").reset_index()

    def _label_zones(self, picture: Picture) -> None:
        """Each zone has its price, and each link an arrow, with its flow and its limit in that direction."""
        flows, centre = picture.flows.iloc[picture.lines], picture.position[line_ends(picture.network)].mean(axis=1)
        for (name, mw, limit, _), (start, end), middle in zip(
            flows.itertuples(), picture.segments, centre, strict=True
        ):
            at, (right, up) = (start + end) / 2, (end - start) * np.sign(mw)
            if mw:
                angle, brush = 180 - np.degrees(np.arctan2(up, right)), theme.colour("ink")
                self.plot.addItem(pg.ArrowItem(pos=at, angle=angle, headLen=13, tipAngle=45, brush=brush, pen=None))
            # The words go on the outer side of one of several links, and else to the right of the link or under it.
            side = at - middle if np.abs(at - middle).max() > 1e-9 else _beside(end - start)
            side = side / np.abs(side).max()
            of = "" if np.isnan(limit) else f" of {number(abs(limit), 0)}"
            anchor = 0.5 - 0.58 * side[0], 0.5 + 0.62 * side[1]
            self.text(f"{name}\n{number(abs(mw), 0)}{of} MW", at[0], at[1], "quiet", anchor)
        ends = line_ends(picture.network)
        for index, (name, price) in enumerate(picture.prices["price"].items()):
            at, others = picture.position[index], picture.position[ends[:, ::-1][ends == index]]
            side = _widest_gap(others - at)
            self.text(f"{name}\n{money(price)}", at[0], at[1], "ink", (0.5 - 0.9 * side[0], 0.5 + 1.05 * side[1]))

    def extent(self) -> tuple[tuple[float, float], tuple[float, float]]:
        assert self.picture
        if self.picture.network.zonal:
            low, high = self.picture.position.min(axis=0), self.picture.position.max(axis=0)
            return (low[0] - 0.55, high[0] + 0.55), (low[1] - 0.35, high[1] + 0.35)
        low, high = self.picture.position.min(axis=0) - 0.4, self.picture.position.max(axis=0) + 0.4
        return (low[0], high[0] + 0.4), (low[1], high[1])

    def _lines(
        self, chosen: Bools, name: str, role: str, width: float, dashed: bool = False, on_top: bool = False
    ) -> None:
        assert self.picture
        if chosen.any():
            ends, pen = self.picture.segments[chosen].reshape(-1, 2), self.pen(role, width, dashed)
            lines = pg.PlotCurveItem(*ends.T, connect="pairs", pen=pen, antialias=True)
            lines.setZValue(on_top)
            self.plot.addItem(lines)
            self.key(name, role, "╍" if dashed else "━")

    def under(self, x: float, y: float) -> tuple[str, str]:
        """The bus at a point, or else the branch; "" for neither."""
        assert self.picture
        network, offset = self.picture.network, self.picture.position - [x, y]
        reach, distance = _REACH_PIXELS * self.plot.vb.viewPixelSize()[0], np.hypot(*offset.T)
        if distance.min() <= reach:
            return network.buses[int(distance.argmin())], ""
        start, along = self.picture.segments[:, 0] - [x, y], np.diff(self.picture.segments, axis=1)[:, 0]
        share = np.clip(-(start * along).sum(axis=1) / np.maximum((along**2).sum(axis=1), 1e-12), 0, 1)
        distance = np.hypot(*(start + share[:, None] * along).T)
        return "", network.facilities[int(self.picture.lines[distance.argmin()])] if distance.min() <= reach else ""

    def _describe(self, x: float, y: float) -> str:
        assert self.picture
        network, (bus, line) = self.picture.network, self.under(x, y)
        if bus:
            price, energy, congestion = self.picture.prices.loc[bus].to_numpy()
            place, rest = ("Zone", "congestion and losses") if network.zonal else ("Bus", "congestion")
            return f"{place} {bus}: {in_unit(price, '$/MWh')}\nEnergy {money(energy)}, {rest} {money(congestion)}"
        if not line:
            return ""
        mw, limit, shadow_price = self.picture.flows.loc[line].to_numpy()
        index = network.facilities[self.picture.lines].get_loc(line)
        ends = network.buses[line_ends(network)[index]][:: -1 if mw < 0 else 1]
        bound = (
            f"Limit {in_unit(limit, 'MW')}, shadow price {money(shadow_price)}" if np.isfinite(limit) else "No limit"
        )
        kind = "Branch" if line in network.branches else "Link"
        return f"{kind} {line}: {in_unit(abs(mw), 'MW')} from {ends[0]} to {ends[1]}\n{bound}"


def _widest_gap(towards: Floats) -> Floats:
    """The direction that is furthest from any of some others, with its larger part as 1."""
    angles = np.sort(np.arctan2(*towards.T[::-1])) if len(towards) else np.zeros(1)
    gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
    middles = angles + gaps / 2
    # Of gaps that are much alike the upper is taken, since a link's words go below it.
    angle = middles[(gaps + 0.5 * np.sin(middles)).argmax()]
    side = np.array([np.cos(angle), np.sin(angle)])
    return np.asarray(side / np.abs(side).max())


def _beside(along: Floats) -> Floats:
    """At right angles to a line: to its right if it is steep, and else below it."""
    side = along[::-1] * [1, -1]
    return np.asarray(side * np.sign(side[0] if abs(side[0]) > abs(side[1]) else -side[1]))
