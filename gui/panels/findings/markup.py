"""The headings, tables and bars of which the evidence page is made. All text is escaped."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape

import numpy as np

from gui import theme
from gui.model.formatting import money


def coloured(role: str, text: str) -> str:
    return f'<span style="color:{theme.code(role)}">{escape(text)}</span>'


def heading(text: str, after: str = "") -> str:
    return f'<p style="margin-top:14px; margin-bottom:3px"><b>{escape(text)}</b> &nbsp; {after}</p>'


def paragraph(markup: str) -> str:
    return f'<p style="margin-top:3px; margin-bottom:3px">{markup}</p>'


def table(head: Sequence[str], rows: Iterable[Sequence[str]], roles: Mapping[str, str] | None = None) -> str:
    """`roles` colours the cells that hold certain words."""

    def line(cells: Sequence[str], role: str) -> str:
        style = f"border-bottom:1px solid {theme.code('rule')}; padding:2px 4px"
        return "".join(
            f'<td align="{"right" if index else "left"}" style="{style}">'
            f"{coloured((roles or {}).get(text, role), text)}</td>"
            for index, text in enumerate(cells)
        )

    body = "".join(f"<tr>{line(cells, 'ink')}</tr>" for cells in rows)
    return f'<table width="99%" style="border-collapse:collapse"><tr>{line(head, "quiet")}</tr>{body}</table>'


def figure_grid(captions: Sequence[str], figures: Sequence[str]) -> str:
    """Four to a line, each over its caption."""
    cells = [
        f'<td style="padding:2px 6px 2px 0"><b>{escape(figure)}</b><br>{coloured("quiet", caption)}</td>'
        for caption, figure in zip(captions, figures, strict=True)
    ]
    lines = "".join(f"<tr>{''.join(cells[start : start + 4])}</tr>" for start in range(0, len(cells), 4))
    return f'<table width="99%" cellspacing="0" style="margin-top:4px; margin-bottom:6px">{lines}</table>'


def price_bars(prices: Sequence[tuple[str, float, str]]) -> str:
    """Each has a name, a price and a role of the theme. The bars start from a common zero."""
    known = [each for each in prices if not np.isnan(each[1])]
    low, high = min(0, *(price for _, price, _ in known), 0), max(0, *(price for _, price, _ in known), 0)
    lines = []
    for name, price, role in known:
        before, length = (round(100 * each / ((high - low) or 1)) for each in (min(price, 0) - low, abs(price)))
        parts = (before, ""), (max(length, 1), f' bgcolor="{theme.code(role)}"'), (100 - before - max(length, 1), "")
        cells = "".join(f'<td width="{share}%"{fill}></td>' for share, fill in parts if share > 0)
        lines.append(
            f'<tr><td style="white-space:nowrap; padding-right:8px">{coloured("quiet", name)}</td>'
            f'<td width="100%"><table width="100%" cellspacing="0" cellpadding="0"><tr>{cells}</tr></table></td>'
            f'<td align="right" style="white-space:nowrap; padding-left:8px"><b>{escape(money(price))}</b></td></tr>'
        )
    return f'<table width="99%" cellspacing="3">{"".join(lines)}</table>'
