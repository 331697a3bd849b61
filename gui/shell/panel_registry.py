"""The panels of the side bar, in order: what each is for, its keys, and how it is made."""

from collections.abc import Callable
from typing import NamedTuple

from PySide6.QtWidgets import QWidget

from gui.background.tasks import Tasks
from gui.model.rulebook_list import RulebookList
from gui.model.workspace import Workspace
from gui.panels.base import Tabs
from gui.panels.consultation.panel import ConsultationPanel
from gui.panels.data.panel import DataPanel
from gui.panels.findings.panel import Findings
from gui.panels.markup import MarkupPanel
from gui.panels.network.commitment import CommitmentPanel
from gui.panels.network.congestion import CongestionPanel
from gui.panels.network.grid import GridPanel
from gui.panels.network.reserves import ReservesPanel
from gui.panels.offers.drift import DriftPanel
from gui.panels.offers.imports import ImportsPanel
from gui.panels.offers.storage import StoragePanel
from gui.panels.offers.supply_stack import SupplyStackPanel
from gui.panels.offers.unit import UnitPanel
from gui.panels.overview.panel import OverviewPanel
from gui.panels.participants.panel import ParticipantsPanel
from gui.panels.price_formation.causes import CausesPanel
from gui.panels.price_formation.setters import SettersPanel
from gui.panels.prices import PricesPanel
from gui.panels.replay.panel import ReplayPanel
from gui.panels.reports import ReportsPanel
from gui.panels.rulebook.comparison import ComparisonPanel
from gui.panels.rulebook.operator import OperatorPanel
from gui.panels.rulebook.parameters import ParametersPanel
from gui.panels.structure import StructurePanel
from gui.panels.water import WaterPanel
from gui.preferences import Preferences
from gui.shell.menus import Commands
from gui.shell.run_bar import RunBar
from gui.shell.welcome import WelcomePanel


class Entry(NamedTuple):
    group: str
    """The heading over it in the side bar."""
    title: str
    """As the View menu shows it, with & before its mnemonic."""
    keys: str
    purpose: str
    follows_selection: bool = True


WATCH, INVESTIGATE, FOLLOW_UP, SET_UP = "Watch", "Investigate", "Follow up", "Set up"
_ENTRIES = (
    Entry("", "Welco&me", "Ctrl+1", "Recent cases and the demo", follows_selection=False),
    Entry(WATCH, "O&verview", "Ctrl+Shift+O", "What stands out in the latest day, or in any period", False),
    Entry(WATCH, "&Prices", "Ctrl+3", "Published prices and load, and how well the simulation reproduces them"),
    Entry(WATCH, "&Offers", "Ctrl+5", "The supply stack, and one unit's offer against its benchmarks"),
    Entry(WATCH, "&Water", "Ctrl+6", "When energy-limited plants ran, against when prices were high"),
    Entry(WATCH, "&Network", "Ctrl+8", "Prices by bus or zone, binding limits, reserves and commitment"),
    Entry(WATCH, "&Structure", "Ctrl+7", "Who could have moved the price, whatever they did"),
    Entry(INVESTIGATE, "&Findings", "Ctrl+4", "Episodes, the costliest first, and why each finding stands"),
    Entry(INVESTIGATE, "Par&ticipants", "Ctrl+Shift+P", "One firm over time: its offers, power, outages and episodes"),
    Entry(INVESTIGATE, "&Replay", "Ctrl+9", "What a trial offer would have been dispatched and paid"),
    Entry(
        FOLLOW_UP, "&Consultation", "Ctrl+L", "Trying to break a finding, the pack, the reply, and verifying the case"
    ),
    Entry(FOLLOW_UP, "R&eports", "Ctrl+Shift+R", "The market report for a month or a quarter, and the exports", False),
    Entry(SET_UP, "&Data", "Ctrl+2", "What the case holds and lacks, and which tests it allows", False),
    Entry(SET_UP, "Ruleboo&k", "Ctrl+0", "Parameters to read and change, and rulebooks side by side"),
)
PANELS = {entry.title.replace("&", ""): entry for entry in _ENTRIES}


def factories(
    workspace: Workspace,
    tasks: Tasks,
    commands: Commands,
    run_bar: RunBar,
    rulebooks: RulebookList,
    preferences: Preferences,
) -> dict[str, Callable[[], QWidget]]:
    """A function that builds each panel, since none is built until it is first shown."""
    shared = workspace, tasks.jobs
    return {
        "Welcome": lambda: WelcomePanel(commands),
        "Data": lambda: DataPanel(*shared, tasks),
        "Overview": lambda: OverviewPanel(*shared, tasks),
        "Prices": lambda: Tabs(
            {"Prices": PricesPanel(*shared), "Causes": CausesPanel(*shared), "Price setters": SettersPanel(*shared)}
        ),
        "Findings": lambda: Findings(*shared),
        "Offers": lambda: Tabs(
            {
                "Supply stack": SupplyStackPanel(*shared),
                "Unit": UnitPanel(*shared),
                "Storage": StoragePanel(*shared),
                "Imports": ImportsPanel(*shared),
                "Reference drift": DriftPanel(*shared),
            }
        ),
        "Water": lambda: WaterPanel(*shared),
        "Structure": lambda: Tabs({"Measures": StructurePanel(*shared), "Mark-up": MarkupPanel(*shared, tasks)}),
        "Participants": lambda: ParticipantsPanel(*shared),
        "Network": lambda: Tabs(
            {
                "Diagram": GridPanel(*shared),
                "Congestion": CongestionPanel(*shared),
                "Reserves": ReservesPanel(*shared),
                "Commitment": CommitmentPanel(*shared),
            }
        ),
        "Replay": lambda: ReplayPanel(*shared, tasks),
        "Rulebook": lambda: Tabs(
            {
                "Parameters": ParametersPanel(rulebooks, preferences),
                "Compare": ComparisonPanel(*shared, tasks, rulebooks, run_bar.request),
                "Against the operator": OperatorPanel(*shared),
            }
        ),
        "Consultation": lambda: ConsultationPanel(*shared, tasks, preferences),
        "Reports": lambda: ReportsPanel(
            *shared, tasks, preferences, [commands.export, commands.pack, commands.anonymous]
        ),
    }
