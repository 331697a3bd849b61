"""The colour of each fuel in the window."""

from collections.abc import Iterable

from gui.charts.chart import pale
from storage.text.fuel_colours import fuel_shades


def fuel_colours(fuels: Iterable[str]) -> dict[str, str]:
    """In the order in which they are stacked, base load first."""
    return {fuel: pale(role, strength) for fuel, (role, strength) in fuel_shades(fuels).items()}
