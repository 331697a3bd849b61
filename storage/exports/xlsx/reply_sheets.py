"""The sheets that a participant fills in: ordinary input tables, which import as they are, and its answers."""

import pandas as pd

from engine.currency import Currency
from engine.market.tables import TABLES
from storage.exports.xlsx.contents import Listing
from storage.readers.containers.workbook import REPLY
from storage.text import reply_titles
from storage.text.labels import iso_times

_ABOUT = {
    "costs": "A unit's cost: either its marginal cost, or its fuel use per hour as a + b × MW + c × MW², with the "
    "cost of operation and maintenance. The formulas read this sheet",
    "contracts": "A contract on a unit's output. Its kind is nug, opa, regulated or rebate. The formulas read this "
    "sheet",
    "positions": "A sale at a fixed price, or with a quantity below 0 a purchase. Its kind is forward, cfd or "
    "load_obligation. With no time it holds for every hour",
    "availability": "A unit's available capacity from a time such as 2025-06-24T15:00. The outage is planned, forced, "
    "derate, extension or segregated",
}


def table(name: str, rows: pd.DataFrame, timezone: str, title: str = "", currency: Currency | None = None) -> Listing:
    """With a currency, its columns have plain titles and units, and otherwise their names.

    Times are text with their offset, which tells the two 01:00 hours apart when they come back.
    """
    cells = rows.assign(time=iso_times(rows["time"], timezone)) if "time" in rows else rows
    kinds = {column: "any" for column in rows.columns if TABLES[name].column(column).kind == "number"}
    headings = {column: reply_titles.title(column, currency) if currency else column for column in rows.columns}
    return Listing(title or name, _ABOUT[name], cells, kinds, headings=headings, form=True, sortable=False)


def answers(questions: list[tuple[str, str]]) -> Listing:
    rows = pd.DataFrame(questions, columns=["key", "question"]).assign(answer="")
    about = "A question, with room for your answer. Please leave the key as it is"
    return Listing(REPLY, about, rows, {"answer": "prose"}, form=True, sortable=False)
