"""Where the manual explains each panel, and each tab that has a place of its own."""

PAGES = {
    "Welcome": "first-investigation",
    "Overview": "overview",
    "Prices": "price-formation",
    "Offers": "first-investigation#5-open-a-finding",
    "Offers/Storage": "zones#storage",
    "Offers/Imports": "ontario-msp-2006#imports",
    "Offers/Reference drift": "ontario-msp-2006#over-the-period",
    "Water": "ontario-msp-2006#energy-limited-plants",
    "Network": "dispatch#the-network",
    "Network/Reserves": "dispatch#reserves",
    "Network/Commitment": "dispatch#commitment",
    "Structure": "structure",
    "Findings": "first-investigation#4-screen-the-period",
    "Findings/Not reliable": "reliability",
    "Findings/Mitigation": "rulebooks#before-and-after-mitigation",
    "Findings/Timeline": "nyiso-rt-amp#the-timeline",
    "Findings/Persistence": "ontario-msp-2006#over-the-period",
    "Participants": "competitive-benchmark#one-firm-over-time",
    "Replay": "replay#the-panel",
    "Consultation": "consultation",
    "Consultation/Break-evens": "consultation#margins-and-break-evens",
    "Consultation/Sweep": "consultation#sweeps",
    "Consultation/What if": "consultation#scenarios",
    "Consultation/Changes": "consultation#the-reply",
    "Consultation/Log": "consultation#verifying",
    "Reports": "reports",
    "Data": "importing",
    "Data/Check": "data-check",
    "Data/Tables": "input-tables",
    "Data/History": "case-file",
    "Rulebook": "rulebooks",
    "Rulebook/Compare": "rulebooks#comparing-rulebooks",
}


def page_for(panel: str, tab: str) -> tuple[str, str]:
    """A page, and a heading's anchor in it."""
    name, _, anchor = (PAGES.get(f"{panel}/{tab}") or PAGES[panel]).partition("#")
    return name, anchor
