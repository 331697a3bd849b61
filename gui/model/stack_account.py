"""In words: how demand comes to meet the supply stack at the price, or why it does not."""

from engine.views.stack import CONGESTION, MINIMUMS, NOTICEABLE_MW, OTHER_LIMITS, RESERVE, STORED_ENERGY, Step
from gui.model.formatting import money, number

_CAUSES = {
    CONGESTION: "Congestion keeps",
    RESERVE: "Holding reserve keeps",
    MINIMUMS: "Minimum outputs keep",
    STORED_ENERGY: "Limits on stored energy keep",
    OTHER_LIMITS: "Ramps and other limits keep",
}


def _mw(mw: float) -> str:
    return f"{number(abs(mw), 0)} MW"


def account(step: Step, zone: str, place: str) -> str:
    """`place` is what has a price of its own in this run: a zone, a bus, or nothing."""
    sentences = [_demand(step, zone)]
    causes = _CAUSES | ({CONGESTION: "Full links and losses keep"} if place == "zone" else {})
    for cause, mw in step.held.items():
        if abs(mw) >= NOTICEABLE_MW:
            sentences.append(
                f"{causes[cause]} a net {_mw(mw)} {'running above' if mw > 0 else 'idle below'} the price."
            )
    if len(spread := _spread(step.local_prices)):
        sentences.append(f"The price is a mean weighted by load: by {place} it runs {spread}.")
    if not step.meets_price:
        if len(spread := _spread(step.interval_prices)):
            sentences.append(f"The lines are the hour's means, and need not meet: by interval the price runs {spread}.")
        elif place and not step.held:
            sentences.append(f"The lines do not meet: the price is a mean, and limits give each {place} its own.")
        else:
            sentences.append("The lines do not meet: no one offer in this stack has the price.")
    return " ".join(filter(None, sentences))


def _spread(prices: tuple[float, float]) -> str:
    low, high = map(money, prices)
    return f"from {low} to {high}" * (low != high)


def _demand(step: Step, zone: str) -> str:
    by_links = ("brought", "took away") if zone else ("gained", "lost")
    parts: tuple[tuple[float, str, str], ...] = (
        (-step.bids_taken, "", "of bids that cleared"),
        (step.missing_supply, "of missing supply", "of supply that the files overstate"),
        (step.fixed_imports, "of net imports", "of net exports"),
        (step.by_links, f"that the links {by_links[0]}", f"that the links {by_links[1]}"),
        (step.unserved, "that could not be served", "of surplus and losses"),
    )
    said = [
        f"{'less' if mw > 0 else 'plus'} {_mw(mw)} {less if mw > 0 else more}"
        for mw, less, more in parts
        if abs(mw) >= NOTICEABLE_MW
    ]
    return f"Demand of {number(step.demand, 0)} MW, {', '.join(said)}, leaves {number(step.left, 0)} MW." * bool(said)
