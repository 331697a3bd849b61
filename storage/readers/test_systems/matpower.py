"""MATPOWER case files, as one hour of the lossless DC model. The file is read as data, and never run."""

import math
import re
from dataclasses import dataclass

import numpy as np

from engine.errors import Refusal
from engine.formatting import counted, listed
from engine.market.network import BASE_MVA
from storage.readers.containers.files import Document
from storage.readers.diagnostics import cell_error
from storage.readers.test_systems.study import UNDATED, Study, laminations

_COLUMNS = {
    "bus": {"bus_i": 1, "type": 2, "Pd": 3, "Gs": 5, "area": 7},
    "gen": {"bus": 1, "status": 8, "Pmax": 9, "Pmin": 10},
    "branch": {"fbus": 1, "tbus": 2, "x": 4, "rateA": 6, "ratio": 9, "angle": 10, "status": 11},
    "gencost": {"model": 1, "startup": 2, "n": 4},
}
_REFERENCE, _ISOLATED = 3, 4
_PIECEWISE, _POLYNOMIAL = 1, 2
_PIECES = 20
"""The laminations into which a cost that is not linear is cut."""
_LIMITS = {"price_cap": "10000", "price_floor": "-10000"}
"""The file has none, so they are set where they will seldom move a price."""
_SIGN = re.compile(r"^[ \t]*\w+\.bus[ \t]*=[ \t]*\[", re.MULTILINE)
_STATEMENT = re.compile(
    r"""[\s;,]*(?:function\b[^\n;]*|end(?:function)?|define_constants|return(?=[\s;]*(?:end\w*\s*)?\Z)
    |\w+\.(?P<field>[\w.]+)\s*=\s*(?:\[[^\[\]=]*\]|\{[^{}=]*\}|''|[-+.\deE]+))[ \t\r]*(?=[;,\n]|\Z)""",
    re.VERBOSE,
)


@dataclass(frozen=True)
class _Row:
    place: str
    matrix: str
    line: int
    values: list[float]

    def __getitem__(self, name: str) -> float:
        value = self.values[_COLUMNS[self.matrix][name] - 1]
        if math.isnan(value) or (math.isinf(value) and name != "rateA"):
            raise self.refusal(name, "is not a finite number. Give one.")
        return value

    def name(self, column: str) -> str:
        return f"{self[column]:.15g}"

    def refusal(self, column: str, cause: str) -> Refusal:
        value = self.values[_COLUMNS[self.matrix][column] - 1]
        return Refusal(cell_error(self.place, self.line, f"{column} of {self.matrix}", f"{value:.15g}", cause))


def recognise(document: Document, text: str) -> Study | None:
    if ".bus" not in text or not _SIGN.search(text):
        if document.name.lower().endswith(".m"):
            raise Refusal(f"{document.place} has no mpc.bus matrix. Save it as a MATPOWER case of version 2.")
        return None
    text = re.sub(r"(?ms)^\s*%\{\s*$.*?^\s*%\}\s*$", lambda comment: "\n" * comment[0].count("\n"), text)
    # A quoted name may hold a % or a bracket.
    text = re.sub(r"""(?<![\w\])}.'])'(?:[^'\n]|'')*'|"[^"\n]*"|[%#].*""", lambda m: "''" * (m[0][0] in "'\""), text)
    _require_data(document.place, text)
    buses, generators, branches, costs = (_matrix(document.place, text, name) for name in _COLUMNS)
    if len(costs) < len(generators):
        raise Refusal(
            f"{document.place} has {len(costs)} rows of gencost for {len(generators)} generators. Add the rest."
        )

    study = Study(document.place, "MATPOWER case")
    live = _buses(study, buses)
    _branches(study, branches, live, _base(document.place, text))
    _generators(study, list(zip(generators, costs, strict=False)), live)
    if re.search(r"\w+\.dcline\s*=\s*\[\s*[^\]\s]", text):
        study.notes.append("its DC lines were left out.")
    study.notes.append(f"it has no date, so it is the first hour of {UNDATED}. Each generator is its own participant.")
    reference = next((bus.name("bus_i") for bus in buses if bus["type"] == _REFERENCE), "")
    study.implied_settings = {"name": document.stem, "reference_bus": reference, "timezone": "UTC"} | _LIMITS
    return study


def _require_data(place: str, text: str) -> None:
    """Any code may change the data, so every statement must be known: a field is given its value, once."""
    at, given = 0, set[str]()
    while at < len(text.rstrip()):
        found = _STATEMENT.match(text, at)
        if not found or (found["field"] in given and found["field"] in (*_COLUMNS, "baseMVA", "dcline")):
            start = at + len(text[at:]) - len(text[at:].lstrip("; \t\r\n,"))
            if start == len(text) or re.match(r"\w+\.\w+\s*=\s*\[[^\]]*\Z", text[start:]):
                return  # A file that is cut short is refused for the matrix that it lacks.
            raise Refusal(
                f"{place}, row {_line(text, start)}: this is code, which may change the data by a formula, and the "
                "file is read as data, never run. Load it in MATPOWER and write it out with savecase."
            )
        given.add(found["field"])
        at = found.end()


def _line(text: str, index: int) -> int:
    return text.count("\n", 0, index) + 1


def _base(place: str, text: str) -> float:
    found = re.search(r"\w+\.baseMVA\s*=\s*(\d+\.?\d*(?:[eE][+-]?\d+)?)\s*[;\n]", text)
    if not found or not float(found[1]):
        raise Refusal(f"{place} gives no plain number above 0 for mpc.baseMVA. Add it.")
    return float(found[1])


def _matrix(place: str, text: str, name: str) -> list[_Row]:
    found = re.search(rf"\b\w+\.{name}\s*=\s*\[([^\]=]*)\]", text)
    if not found:
        raise Refusal(f"{place} has no whole mpc.{name} matrix, and a dispatch needs it. Add it, or get a whole copy.")
    rows, needed, carried = [], max(_COLUMNS[name].values()), ""
    for line, written in enumerate(found[1].split("\n"), _line(text, found.start(1))):
        if "..." in written:
            carried += written.partition("...")[0] + " "
            continue
        written, carried = carried + written, ""
        for cells in filter(None, (row.replace(",", " ").split() for row in written.split(";"))):
            values = []
            for number, cell in enumerate(cells, 1):
                try:
                    values.append(float(cell))
                except ValueError:
                    raise Refusal(
                        cell_error(place, line, f"{number} of {name}", cell, "is not a number. Give one.")
                    ) from None
            if len(values) < needed:
                raise Refusal(f"{place}, row {line}: a row of {name} needs {needed} columns, and has {len(values)}.")
            rows.append(_Row(place, name, line, values))
    return rows


def _buses(study: Study, buses: list[_Row]) -> dict[str, bool]:
    """Returns whether each bus is in service. An area is a zone, and a shunt is load at nominal voltage."""
    live: dict[str, bool] = {}
    for bus in buses:
        if bus.name("bus_i") in live:
            raise bus.refusal("bus_i", "is the number of an earlier bus too. Give each its own.")
        live[bus.name("bus_i")] = bus["type"] != _ISOLATED
    areas: dict[str, list[_Row]] = {}
    for bus in buses:
        if live[bus.name("bus_i")]:
            areas.setdefault(f"Area {bus.name('area')}", []).append(bus)
    for zone, members in areas.items():
        loads = [bus["Pd"] + bus["Gs"] for bus in members]
        total = round(math.fsum(loads), 9)
        # An area that takes nothing on balance has no shares, so its buses' loads go under their own names.
        if total > 0 or not any(loads):
            study.add("demand", members[0].line, time=0, zone=zone, mw=total)
        for bus, load in zip(members, loads, strict=True):
            share = load / total if total > 0 else math.nan
            study.add("buses", bus.line, bus=bus.name("bus_i"), zone=zone, load_share=share)
            if load and total <= 0:
                study.add("demand", bus.line, time=0, zone=bus.name("bus_i"), mw=load)
    _note_left_out(study, "isolated bus", [name for name, works in live.items() if not works])
    return live


def _in_service(row: _Row, live: dict[str, bool], *columns: str) -> bool:
    for column in columns:
        if row.name(column) not in live:
            raise row.refusal(column, "is not a bus of the file. Correct it, or add the bus.")
    return row["status"] > 0 and all(live[row.name(column)] for column in columns)


def _note_left_out(study: Study, what: str, names: list[str]) -> None:
    if names:
        study.notes.append(f"left out as not in service: {what} {listed(names)}.")


def _branches(study: Study, branches: list[_Row], live: dict[str, bool], base: float) -> None:
    """A branch is named by its buses, and a second circuit by its number too. One that is out has a standing outage."""
    circuits: dict[str, int] = {}
    out, dead = [], []
    for row in branches:
        working, ends = _in_service(row, live, "fbus", "tbus"), (row.name("fbus"), row.name("tbus"))
        name = "-".join(ends)
        circuits[name] = circuits.get(name, 0) + 1
        name += f"#{circuits[name]}" if circuits[name] > 1 else ""
        if not working and not (live[ends[0]] and live[ends[1]] and row["x"]):
            dead.append(name)
            continue
        if row["rateA"] < 0:
            raise row.refusal("rateA", "is negative. Give the limit in MW, or 0 for none.")
        study.add(
            "branches",
            row.line,
            branch=name,
            from_bus=ends[0],
            to_bus=ends[1],
            reactance=row["x"] * (row["ratio"] or 1.0) * (BASE_MVA / base),
            limit_mw=row["rateA"] if 0 < row["rateA"] < math.inf else math.nan,
            phase_shift_degrees=row["angle"] or math.nan,
        )
        if not working:
            out.append(name)
            study.add("branch_outages", row.line, branch=name)
    _note_left_out(study, "branch", dead)
    if out:
        study.notes.append(f"branch {listed(out)}, not in service, has a standing row in branch_outages.")


def _generators(study: Study, generators: list[tuple[_Row, _Row]], live: dict[str, bool]) -> None:
    """Each must run from Pmin. Where that is negative the unit draws it, and its offer counts from there."""
    left_out, errors, drawing = [], [], 0
    for number, (row, cost) in enumerate(generators, 1):
        name = f"G{number:0{len(str(len(generators)))}}"
        if not _in_service(row, live, "bus"):
            left_out.append(name)
            continue
        least, most = row["Pmin"], row["Pmax"]
        if least > most:
            raise row.refusal("Pmin", f"is above the Pmax of {most:g}. Correct one of them.")
        points, error = _cost_points(cost, least, most)
        steps = laminations(points) if most > least else [(0.0, most)]
        if steps is None:
            raise cost.refusal("model", "has a cost that is not convex, so it is no offer. Make its slopes rise.")
        draw = max(-least, 0.0)
        # The first price reaches down to nothing, and the no-load cost is what that leaves of the cost at Pmin.
        no_load = points[0][1] - steps[0][0] * (least + draw)
        limits = {"capacity_mw": most + draw, "min_mw": least + draw, "draw_mw": draw or math.nan}
        study.add(
            "resources", row.line, resource=name, participant=name, bus=row.name("bus"), must_run="true", **limits
        )
        for price, mw in steps:
            study.add("offers", cost.line, resource=name, price=price, mw=mw + draw)
        if abs(no_load) > 1e-7 or cost["startup"]:
            study.add("commitment_offers", cost.line, resource=name, startup_cold=cost["startup"], no_load=no_load)
        errors += [error] if error[0] else []
        drawing += bool(draw)
    _note_left_out(study, "generator", left_out)
    if drawing:
        study.notes.append(
            f"Pmin is negative for {counted(drawing, 'generator')}. That is its draw_mw, from which its offer counts."
        )
    if errors:
        study.notes.append(
            f"the curved cost of {counted(len(errors), 'generator')} became {_PIECES} equal laminations each. That "
            f"overstates the total by at most ${sum(cost for cost, _ in errors):,.2f} an hour, and puts a "
            f"lamination's price at most ${max(price for _, price in errors):,.3f} from the marginal cost."
        )


def _cost_points(row: _Row, least: float, most: float) -> tuple[list[tuple[float, float]], tuple[float, float]]:
    """Points of MW and cost from Pmin to Pmax, and the most by which joining them errs in cost and in price."""
    if row["model"] not in (_PIECEWISE, _POLYNOMIAL):
        raise row.refusal("model", "is no cost model. Give 1 for piecewise linear or 2 for polynomial.")
    count = int(row["n"]) * (2 if row["model"] == _PIECEWISE else 1)
    figures = np.array(row.values[4 : 4 + count])
    if count < 0 or row["n"] % 1 or len(figures) < count or not np.isfinite(figures).all():
        raise row.refusal("n", "is not the number of terms or points that follow. Correct it, or give them all.")
    if row["model"] == _PIECEWISE:
        at, cost = figures[::2], figures[1::2]
        if len(at) < 2 or (np.diff(at) <= 0).any():
            raise row.refusal("n", "counts points that are not two or more in order of rising MW. Correct them.")
        mw = np.unique([least, *at[(at > least) & (at < most)], most])
        piece = np.clip(np.searchsorted(at, mw) - 1, 0, len(at) - 2)
        values = cost[piece] + (mw - at[piece]) * (np.diff(cost) / np.diff(at))[piece]
        return list(zip(mw, values, strict=True)), (0.0, 0.0)
    curve = np.polynomial.Polynomial(np.append(figures[::-1], 0.0)).trim()
    curved = curve.degree() > 1 and most > least
    mw = np.unique(np.round(np.linspace(least, most, _PIECES + 1), 6)) if curved else np.unique([least, most])
    bend, size = float(np.abs(curve.deriv(2)(mw)).max()) * curved, (most - least) / _PIECES
    return list(zip(mw, curve(mw), strict=True)), (bend * size**2 / 8, bend * size / 2)
