"""A worked example restated in a currency of which a dollar buys thousands."""

import shlex
import tomllib

import pandas as pd

from storage import api
from tests.paths import EXAMPLE_CASES

RATE = 3280
_MONEY = {
    *("price", "marginal_cost", "om", "startup_cost", "shortage_price", "amount"),
    *("startup_cold", "startup_intermediate", "startup_hot", "no_load", "min_gen_cost"),
}


def in_pesos(files, folder, rate=RATE, limits=True):
    folder.mkdir()
    market = {"price_cap": "2000", "price_floor": "-2000"} if limits else {}
    for file in files.iterdir():
        name, rows = file.name.partition(".")[0], pd.read_csv(file, dtype=str, keep_default_na=False)
        for column in {*rows} & (_MONEY | ({"threshold"} if name == "load_pockets" else set())):
            rows[column] = pd.to_numeric(rows[column]) * rate
        if name == "market":
            market |= dict(rows.to_numpy())
        rows.to_csv(folder / f"{name}.csv", index=False)
    market = {key: float(value) * rate if key.startswith("price_") else value for key, value in market.items()}
    pd.Series(market | {"currency": "COP"}, name="value").rename_axis("key").to_csv(folder / "market.csv")
    return folder


def screened(example, folder, rate=None):
    """As the example asks, and in pesos if there is a rate."""
    words = shlex.split(tomllib.loads((EXAMPLE_CASES / example / "expect.toml").read_text("utf-8"))["command"])
    asked, files = dict(zip(words[1::2], words[2::2], strict=True)), EXAMPLE_CASES / example / "case"
    parameters = dict([asked["--set"].split("=")] if "--set" in asked else [])
    case = folder / f"{example} at {rate}.olcase"
    api.import_files(case, in_pesos(files, case.with_suffix(""), rate) if rate else files)
    api.run(case, asked["--rulebook"], first=asked.get("--from"), parameters=parameters | {"exchange_rate": rate or 0})
    return case
