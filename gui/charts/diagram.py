"""A network drawn with its buses coloured by price, and its binding branches marked."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyqtgraph as pg

from engine.arrays import Bools, Floats
from engine.market.network import Network
from gui import theme
from gui.charts.chart import Chart
from gui.charts.heat_map import colour_scale
from gui.model.formatting import in_unit, money

_NAMED_BUSES = 40
_FEW_BUSES = 100
_COLOURS = 64
_REACH_PIXELS = 9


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

    def branches_of(self, facilities: Bools) -> Bools:
        """An interface is drawn as its branches."""
        count = len(self.out)
        return np.asarray(facilities[:count] | (self.network.interfaces[facilities[count:]] != 0).any(axis=0))


class Diagram(Chart):
    def __init__(self) -> None:
        super().__init__("$/MWh", "branches")
        self.picture: Picture | None = None
        for side in "left", "bottom":
            self.plot.hideAxis(side)
        self.plot.setAspectLocked(True)

    def draw(self, picture: Picture, binding: list[str], facility: str, bus: str) -> None:
        network, self.picture = picture.network, picture
        self._branches(picture.branches_of(np.asarray(network.facilities == facility)), "Selected", "chosen", 14)
        self._branches(~picture.out, "Branch", "faint", 1)
        # Among thousands of buses a binding branch would be buried.
        on_top = len(network.buses) > _FEW_BUSES
        bound = picture.branches_of(network.facilities.isin(binding)) & ~picture.out
        self._branches(bound, "Binding", "finding", 4, on_top=on_top)
        # Last, or a twin circuit that is in service would hide it.
        self._branches(picture.out, "Out of service", "threshold", 2, dashed=True, on_top=on_top)

        price, (x, y) = picture.prices["price"].to_numpy(), picture.position.T
        # A few buses behind a constraint can be so far out that all the rest would be one colour.
        # So can an island, which has an energy price of its own: the cap, if it is short.
        energy = picture.prices["energy"].round(2)
        cut_off_and_dear = (energy > energy.mode().min()).to_numpy()
        low, high = np.nanpercentile(price[~cut_off_and_dear], [2, 98] if len(price) > _FEW_BUSES else [0, 100])
        if high <= low:
            low, high = np.nanmin(price), np.nanmax(price)
        scale = colour_scale(self, low, high, "$", open_ended=bool(np.nanmax(price) > high))
        brushes = np.array([pg.mkBrush(scale.mapToQColor(share)) for share in np.linspace(0, 1, _COLOURS)])
        shade = np.rint(np.clip((np.nan_to_num(price) - low) / (high - low or 1), 0, 1) * (_COLOURS - 1)).astype(int)
        size = float(np.clip(130 / np.sqrt(len(price)), 5, 20))
        outline = pg.mkPen(theme.colour("faint") if size > 8 else None)
        self.plot.addItem(pg.ScatterPlotItem(x, y, size=size, brush=brushes[shade], pen=outline, antialias=True))
        own = np.asarray(network.buses == bus)
        if own.any():
            self.key("The resource's bus", "accent", "○")
            ring = self.pen("accent", 2.5)
            self.plot.addItem(pg.ScatterPlotItem(x[own], y[own], size=size + 12, brush=None, pen=ring, antialias=True))
        if len(price) <= _NAMED_BUSES:
            for name, right, up in zip(network.buses, x, y, strict=True):
                self.text(f"    {name}", right, up, "ink")
        self.describe, self.data = self._describe, picture.prices.rename_axis("Bus").reset_index()

    def extent(self) -> tuple[tuple[float, float], tuple[float, float]]:
        assert self.picture
        low, high = self.picture.position.min(axis=0) - 0.4, self.picture.position.max(axis=0) + 0.4
        return (low[0], high[0] + 0.4), (low[1], high[1])

    def _branches(
        self, chosen: Bools, name: str, role: str, width: int, dashed: bool = False, on_top: bool = False
    ) -> None:
        assert self.picture
        if chosen.any():
            network = self.picture.network
            ends = np.column_stack([network.from_bus[chosen], network.to_bus[chosen]]).ravel()
            pen = self.pen(role, width, dashed)
            lines = pg.PlotCurveItem(*self.picture.position[ends].T, connect="pairs", pen=pen, antialias=True)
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
        start, along = offset[network.from_bus], offset[network.to_bus] - offset[network.from_bus]
        share = np.clip(-(start * along).sum(axis=1) / np.maximum((along**2).sum(axis=1), 1e-12), 0, 1)
        distance = np.hypot(*(start + share[:, None] * along).T)
        return "", network.facilities[int(distance.argmin())] if distance.min() <= reach else ""

    def _describe(self, x: float, y: float) -> str:
        assert self.picture
        bus, branch = self.under(x, y)
        if bus:
            price, energy, congestion = self.picture.prices.loc[bus].to_numpy()
            return f"Bus {bus}: {money(price)}/MWh\nEnergy {money(energy)}, congestion {money(congestion)}"
        if not branch:
            return ""
        network, (mw, limit, shadow_price) = self.picture.network, self.picture.flows.loc[branch].to_numpy()
        index = network.facilities.get_loc(branch)
        ends = [network.buses[network.from_bus[index]], network.buses[network.to_bus[index]]][:: -1 if mw < 0 else 1]
        bound = (
            f"Limit {in_unit(limit, 'MW')}, shadow price {money(shadow_price)}" if np.isfinite(limit) else "No limit"
        )
        return f"Branch {branch}: {in_unit(abs(mw), 'MW')} from {ends[0]} to {ends[1]}\n{bound}"
