"""One colour-blind-safe palette, light and dark, in which a colour means the same thing everywhere."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

from storage.text.fuel_colours import FUELS

SCHEMES = ("System", "Light", "Dark")

# Meanings take Okabe and Ito's hues. Each role has a colour for the light scheme and one for the dark.
_ROLES = {
    "window": ("#f3f4f6", "#1c1f24"),
    "paper": ("#ffffff", "#24282f"),
    "stripe": ("#f8f9fb", "#282d35"),
    "rule": ("#d8dce2", "#3a404a"),
    "ink": ("#1d232b", "#e4e7eb"),
    "quiet": ("#5d6673", "#9ba4b1"),
    "accent": ("#0b63a5", "#5aaee8"),
    "chosen": ("#d9e9f7", "#2c4660"),
    "note": ("#fdf6e3", "#3a3423"),
    "fault": ("#fdebe3", "#452c24"),
    "published": ("#39414d", "#c9cfd8"),
    "offered": ("#0072b2", "#56b4e9"),
    "competitive": ("#009e73", "#2fc79b"),
    "mitigated": ("#5b3fc4", "#b3a1ff"),
    "finding": ("#d55e00", "#ff8a45"),
    "threshold": ("#a06a00", "#e6b23c"),
    "cost": ("#b0578a", "#dd93bd"),
    "or10s": ("#117733", "#5fb878"),
    "or10n": ("#999933", "#ddcc77"),
    "or30": ("#4b3fa8", "#a79ef0"),
    "faint": ("#a9b1bc", "#68717e"),
    "load": ("#7a5c3e", "#cfae8a"),
    "rise": ("#c8566b", "#e58a9a"),
    "fall": ("#3a9c8c", "#62c4b4"),
}
_ROLES |= FUELS
# Paul Tol's muted scheme.
_PARTICIPANTS = ("#4b3fa8", "#88ccee", "#44aa99", "#117733", "#999933", "#ddcc77", "#cc6677", "#882255", "#aa4499")
_RAMP = ("#3f6fb0", "#7fb5d8", "#c9e0e6", "#f3dc95", "#f0a05c", "#d6533c", "#9c1f3a")
PARTICIPANT_COLOURS = len(_PARTICIPANTS)
OUTCOMES = {"triggered": "finding", "untestable": "threshold", "exempt": "quiet", "not_triggered": "ink"}
OUTCOMES |= {"altered": "finding", "differs": "finding", "corrected": "threshold"}

_STYLE = """
QToolBar {{ border: 0; border-bottom: 1px solid {rule}; padding: 3px 6px; spacing: 5px; background: {window}; }}
QStatusBar {{ border-top: 1px solid {rule}; }}
QStatusBar::item {{ border: 0; }}
QProgressBar {{ border: 0; border-radius: 3px; background: {rule}; }}
QProgressBar::chunk {{ border-radius: 3px; background: {accent}; }}
QComboBox {{ combobox-popup: 0; }}
QDialogButtonBox {{ dialogbuttonbox-buttons-have-icons: 0; }}
QLineEdit {{ border: 1px solid {faint}; border-radius: 3px; padding: 2px; background: {paper}; }}
QCheckBox::indicator:unchecked {{ border: 1px solid {quiet}; width: 12px; height: 12px; background: {paper}; }}
QSplitter::handle {{ background: transparent; }}
QTabWidget::pane {{ border: 0; border-top: 1px solid {rule}; }}
QTabBar::tab {{ padding: 6px 13px; border: 0; border-bottom: 2px solid transparent; color: {quiet}; }}
QTabBar::tab:selected {{ color: {ink}; border-bottom-color: {accent}; }}
QTabBar::tab:hover {{ color: {accent}; }}
QTabBar::tab:focus {{ background: {chosen}; }}
QTableView, QTextBrowser, QListWidget {{ border: 0; }}
QTableView::item {{ padding: 0 4px; }}
QTableView::item:selected {{ background: {chosen}; color: {ink}; }}
QTableView::item:focus {{ background: {chosen}; color: {ink}; border-bottom: 2px solid {accent}; }}
QTableView, QTabBar {{ outline: 0; }}
QToolTip {{ background: {paper}; color: {ink}; border: 1px solid {faint}; padding: 4px; }}
QAbstractScrollArea::corner {{ background: transparent; border: 0; }}
QScrollBar {{ background: transparent; }}
QScrollBar:vertical {{ width: 10px; }}
QScrollBar:horizontal {{ height: 10px; }}
QScrollBar::handle {{ background: {faint}; border-radius: 3px; margin: 2px; min-width: 6px; min-height: 6px; }}
QScrollBar::handle:vertical {{ min-height: 24px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: transparent; }}
QHeaderView {{ background: {paper}; }}
QHeaderView::section {{
    background: {paper}; color: {quiet}; border: 0; border-bottom: 1px solid {rule}; padding: 4px 6px;
}}
#sidebar {{ background: {window}; border-right: 1px solid {rule}; padding: 6px; outline: 0; }}
#sidebar::item {{ padding-left: 7px; border-radius: 4px; }}
#sidebar::item:selected {{ background: {chosen}; color: {ink}; }}
#sidebar::item:disabled {{ color: {quiet}; padding-bottom: 3px; }}
#card {{ background: {paper}; border: 1px solid {rule}; border-radius: 4px; }}
#drop {{ border: 2px dashed {faint}; border-radius: 8px; color: {quiet}; }}
#veil {{ background: {chosen}; border: 3px dashed {accent}; border-radius: 10px; font-size: {large}pt; padding: 40px; }}
#note {{ background: {note}; border: 1px solid {rule}; border-radius: 4px; }}
#fault {{ background: {fault}; border: 1px solid {finding}; border-radius: 4px; }}
#toggle {{ border: 1px solid {rule}; border-radius: 4px; padding: 2px 1px; color: {quiet}; }}
#toggle:checked {{ background: {chosen}; border-color: {accent}; color: {ink}; }}
#quiet {{ color: {quiet}; }}
#caution {{ color: {threshold}; font-weight: 600; }}
#heading {{ font-weight: 600; }}
#figure {{ font-size: {large}pt; font-weight: 600; }}
#title {{ font-size: {huge}pt; font-weight: 600; }}
#primary {{ background: {accent}; color: {paper}; border: 0; border-radius: 4px; padding: 5px 18px; font-weight: 600; }}
#primary:disabled {{ background: {rule}; color: {quiet}; }}
"""


_dark = False
"""As last applied. It is kept here, and not read from Qt, so that any thread may ask for a colour."""


def code(role: str) -> str:
    """A role's colour as "#rrggbb". A colour that is already written so is passed through."""
    return role if role.startswith("#") else _ROLES[role][_dark]


def colour(role: str, alpha: int = 255) -> QColor:
    found = QColor(code(role))
    found.setAlpha(alpha)
    return found


def ramp(count: int) -> list[str]:
    """Colours for bands in order, such as of price: from blue through sand to red."""
    stops = np.array([list(bytes.fromhex(each[1:])) for each in _RAMP])
    places = np.linspace(0, len(stops) - 1, count)
    channels = np.array([np.interp(places, np.arange(len(stops)), each) for each in stops.T])
    return ["#" + bytes(each).hex() for each in np.rint(channels.T).astype(int).tolist()]


def participant_colours(largest_first: list[str], selected: str) -> dict[str, str]:
    """The largest keep their colours, and the last colour is lent to a selected participant who has none."""
    named = largest_first[:PARTICIPANT_COLOURS]
    if selected and selected not in named:
        named = [*named[: PARTICIPANT_COLOURS - 1], selected]
    return dict(zip(named, _PARTICIPANTS, strict=False))


def apply(scheme: str) -> None:
    global _dark
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    system_is_dark = application.styleHints().colorScheme() == Qt.ColorScheme.Dark
    _dark = scheme == "Dark" or (scheme == "System" and system_is_dark)
    codes = {role: code(role) for role in _ROLES}
    palette, role = QPalette(QColor(codes["window"])), QPalette.ColorRole
    for name, targets in {
        "window": (role.Window,),
        "paper": (role.Base, role.Button, role.ToolTipBase),
        "stripe": (role.AlternateBase,),
        "ink": (role.WindowText, role.Text, role.ButtonText, role.HighlightedText, role.ToolTipText),
        "quiet": (role.PlaceholderText,),
        "chosen": (role.Highlight,),
        "accent": (role.Link, role.Accent),
    }.items():
        for target in targets:
            palette.setColor(target, QColor(codes[name]))
    for target in role.WindowText, role.Text, role.ButtonText:
        palette.setColor(QPalette.ColorGroup.Disabled, target, QColor(codes["faint"]))
    size = application.font().pointSizeF()
    style = _STYLE.format(**codes, large=round(size * 1.45), huge=round(size * 2.4))
    if style != application.styleSheet():
        application.setPalette(palette)
        application.setStyleSheet(style)
