"""The resources and their owners, as they stand on one day."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints, Texts
from engine.market.fuels import SOLAR, STORAGE, WIND, fuel_class

KINDS = ("generator", "import", "export", "load")
GENERATOR, IMPORT, EXPORT, LOAD = range(len(KINDS))


def in_force(rows: pd.DataFrame, day: date, key: list[str]) -> pd.DataFrame:
    """Of the rows valid on a day, the one for each key that began last."""
    today = day.isoformat()
    start, end = rows["valid_from"].astype("str"), rows["valid_to"].astype("str")
    valid = rows.assign(valid_from=start)[(start <= today) & ((end == "") | (end >= today))]
    return valid.sort_values("valid_from", kind="stable").drop_duplicates(key, keep="last")


@dataclass(frozen=True)
class Resources:
    """Every resource of the case, in order of name, so that a resource has one number on all days."""

    rows: pd.DataFrame
    active: Bools
    """False on days outside every period of validity."""
    part_of: "Resources | None" = None
    """The whole, where these are only some. A market of those holds their inputs, and cannot be cleared."""

    @classmethod
    def on(cls, day: date, versions: pd.DataFrame) -> "Resources":
        current = in_force(versions, day, ["resource"])
        rows = pd.concat([current, versions.sort_values("valid_from")]).drop_duplicates("resource")
        rows = rows.sort_values("resource").reset_index(drop=True)
        return cls(rows, rows["resource"].isin(current["resource"]).to_numpy())

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, chosen: Bools) -> "Resources":
        return Resources(self.rows.take(np.flatnonzero(chosen)).reset_index(drop=True), self.active[chosen], self)

    @cached_property
    def _in_whole(self) -> Ints:
        return np.searchsorted(self.part_of.names, self.names) if self.part_of else np.arange(len(self))

    def places(self, numbers: Ints) -> Ints:
        """Where some resources are among these, given their numbers in the whole."""
        return np.searchsorted(self._in_whole, numbers)

    def widened(self, values: Floats) -> Floats:
        """Values by row and resource, with NaN for the rest of the whole."""
        wide = np.full((len(values), len(self.part_of or self)), np.nan)
        wide[:, self._in_whole] = values
        return wide

    def text(self, column: str) -> Texts:
        return self.rows[column].to_numpy(dtype=object)

    @cached_property
    def names(self) -> Texts:
        return self.text("resource")

    @cached_property
    def index(self) -> pd.Index:
        return pd.Index(self.names)

    @cached_property
    def kind(self) -> Ints:
        """Storage counts as a generator, whose output is negative while it charges."""
        return np.array([KINDS.index(kind) for kind in np.where(self.stores, "generator", self.text("kind"))], np.int64)

    @cached_property
    def stores(self) -> Bools:
        return np.asarray(self.text("kind") == "storage")

    @cached_property
    def loss_factor(self) -> Floats:
        """Its offer is divided by this for dispatch, and it is paid this share of the price."""
        return self.number("loss_factor", 1.0)

    @cached_property
    def charge_loss_factor(self) -> Floats:
        own = self.number("charge_loss_factor", np.nan)
        return np.where(np.isnan(own), self.loss_factor, own)

    @cached_property
    def generates(self) -> Bools:
        return np.asarray(self.kind == GENERATOR)

    @cached_property
    def trades(self) -> Bools:
        return np.isin(self.kind, (IMPORT, EXPORT))

    @cached_property
    def buys(self) -> Bools:
        return np.isin(self.kind, (EXPORT, LOAD))

    @cached_property
    def sign(self) -> Floats:
        """1 for those who put energy in, -1 for those who take it out."""
        return np.where(self.buys, -1.0, 1.0)

    @cached_property
    def fuel(self) -> Texts:
        return self.text("fuel")

    @cached_property
    def fuels(self) -> tuple[Ints, Texts]:
        """Each resource's place among the distinct fuels, and those."""
        return pd.factorize(self.fuel)

    @cached_property
    def fuel_class(self) -> Texts:
        return np.where(self.stores, STORAGE, np.array(list(map(fuel_class, self.fuel)), dtype=object))

    @cached_property
    def share_forecasts(self) -> Bools:
        """What a wind or solar unit has available may rest on the others in its zone."""
        return np.isin(self.fuel_class, (WIND, SOLAR))

    def has_fuel(self, names: Iterable[str]) -> Bools:
        """By resource: its fuel, or the class of its fuel, is one of these."""
        wanted = {name.lower() for name in names}
        return np.array([not wanted.isdisjoint(own) for own in zip(self.fuel, self.fuel_class, strict=True)], bool)

    @cached_property
    def capacity(self) -> Floats:
        return np.where(self.active, self.rows["capacity_mw"].to_numpy(), 0.0)

    @cached_property
    def minimum(self) -> Floats:
        return self.rows["min_mw"].fillna(0.0).to_numpy()

    def number(self, column: str, otherwise: float) -> Floats:
        values = self._numbers[column]
        return np.where(np.isnan(values), otherwise, values)

    @cached_property
    def _numbers(self) -> dict[str, Floats]:
        """A commitment asks for dozens, and a DataFrame is slow to give each."""
        return {name: self.rows[name].to_numpy() for name in self.rows.columns}

    @cached_property
    def must_run(self) -> Bools:
        return np.asarray((self.text("must_run") == "true") & ~self.buys)

    @cached_property
    def draw(self) -> Floats:
        """The MW that a generator takes from the grid when none of its offer is accepted."""
        return self.number("draw_mw", 0.0) * (self.active & self.generates)

    @cached_property
    def energy_limited(self) -> Bools:
        return np.asarray((self.text("energy_limited") == "true") & self.generates | self.stores)

    @cached_property
    def plant(self) -> Texts:
        return np.where(self.text("plant") == "", self.names, self.text("plant"))

    @cached_property
    def intertie(self) -> Texts:
        return np.where(self.text("intertie") == "", self.names, self.text("intertie"))

    @cached_property
    def _parents(self) -> dict[str, str]:
        pairs = zip(self.text("participant")[self.active], self.text("parent")[self.active], strict=True)
        return {participant: parent for participant, parent in pairs if parent and parent != participant}

    def portfolio_of(self, participant: str) -> str:
        """Affiliates are one portfolio, under the name of their topmost parent."""
        parents = (self.part_of or self)._parents
        for _ in parents:
            if participant not in parents:
                break
            participant = parents[participant]
        return participant

    @cached_property
    def portfolio(self) -> Texts:
        """Each resource's portfolio, by name."""
        return np.array([self.portfolio_of(name) for name in self.text("participant")], dtype=object)

    @cached_property
    def portfolios(self) -> Texts:
        return np.unique(self.portfolio)

    @cached_property
    def owner(self) -> Ints:
        """Each resource's place in `portfolios`."""
        return np.searchsorted(self.portfolios, self.portfolio)

    def by_portfolio(self, values: Floats | Bools) -> Floats:
        """Values by row and resource, summed by row and portfolio. No portfolio is empty, so this can be quicker than
        `column_totals`."""
        order = np.argsort(self.owner, kind="stable")
        firsts = self.owner[order].searchsorted(np.arange(len(self.portfolios)))
        return np.asarray(np.add.reduceat(values.take(order, axis=1), firsts, axis=1, dtype=float))

    def listed(self, chosen: Bools) -> list[str]:
        """For each row of a mask over resources, their names in one text."""
        return ["; ".join(self.names[row]) for row in chosen]
