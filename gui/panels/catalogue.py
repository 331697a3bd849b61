"""The panels of the side bar, in order: what each is for, its keys, and how it is made."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from PySide6.QtWidgets import QWidget

from gui.panels.consultation.panel import Consultation
from gui.panels.data import DataTabs
from gui.panels.drift import Drift
from gui.panels.findings import Findings
from gui.panels.imports import Imports
from gui.panels.network.commitment import Commitment
from gui.panels.network.congestion import Congestion
from gui.panels.network.grid import Grid
from gui.panels.network.reserves import Reserves
from gui.panels.panel import Tabs
from gui.panels.prices import Prices
from gui.panels.replay.panel import Replay
from gui.panels.rulebook.comparison import Comparison
from gui.panels.rulebook.parameters import Parameters
from gui.panels.structure import Structure
from gui.panels.supply_stack import SupplyStack
from gui.panels.unit import Unit
from gui.panels.water import Water
from gui.panels.welcome import Welcome
from gui.preferences import Preferences

if TYPE_CHECKING:
    from gui.window import Window


class Entry(NamedTuple):
    title: str
    """With its mnemonic in the View menu."""
    keys: str
    purpose: str
    follows_selection: bool = True


_ENTRIES = (
    Entry("Welco&me", "Ctrl+1", "Recent cases and the demo", follows_selection=False),
    Entry("&Data", "Ctrl+2", "What the case holds and lacks, and which tests it allows", follows_selection=False),
    Entry("&Prices", "Ctrl+3", "How well the simulation reproduces the published prices"),
    Entry("&Findings", "Ctrl+4", "Episodes, the costliest first, and why each finding stands"),
    Entry("&Offers", "Ctrl+5", "The supply stack, and one unit's offer against its benchmarks"),
    Entry("&Water", "Ctrl+6", "When energy-limited plants ran, against when prices were high"),
    Entry("&Structure", "Ctrl+7", "Who could have moved the price, whatever they did"),
    Entry("&Network", "Ctrl+8", "Prices by bus, binding limits, reserves and commitment"),
    Entry("&Replay", "Ctrl+9", "What a trial offer would have been dispatched and paid"),
    Entry("Ruleboo&k", "Ctrl+0", "Parameters to read and change, and rulebooks side by side"),
    Entry("&Consultation", "Ctrl+L", "Trying to break a finding, the pack, the reply, and verifying the case"),
)
PANELS = {entry.title.replace("&", ""): entry for entry in _ENTRIES}


def makers(window: "Window", preferences: Preferences) -> dict[str, Callable[[], QWidget]]:
    shared, tasks = (window.workspace, window.jobs), window.tasks
    return {
        "Welcome": lambda: Welcome(window.commands),
        "Data": lambda: DataTabs(*shared, tasks),
        "Prices": lambda: Prices(*shared),
        "Findings": lambda: Findings(*shared),
        "Offers": lambda: Tabs(
            {
                "Supply stack": SupplyStack(*shared),
                "Unit": Unit(*shared),
                "Imports": Imports(*shared),
                "Reference drift": Drift(*shared),
            }
        ),
        "Water": lambda: Water(*shared),
        "Structure": lambda: Structure(*shared),
        "Network": lambda: Tabs(
            {
                "Diagram": Grid(*shared),
                "Congestion": Congestion(*shared),
                "Reserves": Reserves(*shared),
                "Commitment": Commitment(*shared),
            }
        ),
        "Replay": lambda: Replay(*shared, tasks),
        "Rulebook": lambda: Tabs(
            {
                "Parameters": Parameters(window.shelf, preferences),
                "Compare": Comparison(*shared, tasks, window.shelf, window.run_bar.request),
            }
        ),
        "Consultation": lambda: Consultation(*shared, tasks, preferences),
    }
