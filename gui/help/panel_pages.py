"""Where the manual explains each panel, and each tab that has a place of its own."""

import tomllib
from importlib.resources import files

PAGES: dict[str, str] = tomllib.loads((files("gui.help") / "panel_pages.toml").read_text(encoding="utf-8"))


def page_for(panel: str, tab: str) -> tuple[str, str]:
    """A page, and a heading's anchor in it."""
    name, _, anchor = (PAGES.get(f"{panel}/{tab}") or PAGES[panel]).partition("#")
    return name, anchor
