"""One node's shadow prices, the market's reserve prices, and a trial offer to replay against them."""

from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.market.tables import PRODUCTS, REAL_TIME, SYSTEM
from engine.synthetic.config import Shape, wander
from engine.synthetic.fleet import STATIONS

NODE = STATIONS[0].plant
STRATEGY = f'''
name = "Trial offer (synthetic)"
location = "{NODE}"
start_mw = 200
reserve_ramp_rate = 5
reserve_loading_point = 100

[[offer_sets]]
days = ["Mon", "Tue", "Wed", "Thu", "Fri"]
energy = """
1-6,,{{(24,0),(24,150),(33,300)}},{{(300,3,10)}};
7-22,,{{(24,0),(24,150),(33,300),(42,420),(65,500)}},{{(200,3,10),(500,5,10)}};
23-24,,{{(24,0),(24,150),(33,300)}},{{(300,3,10)}};
"""
or10n = "1-24,,{{(3,0),(3,30),(8,50)}};"
or30 = "1-24,,{{(1,0),(1,60),(4,150)}};"

[[offer_sets]]
days = ["Sat", "Sun"]
energy = "1-24,,{{(24,0),(24,150),(33,300)}},{{(300,3,10)}};"
'''

_LOSS_FACTOR = 0.985
_RESERVE_SHARES = np.array([1.0, 0.7, 0.35])
"""Of the price of spinning reserve: the slower a reserve, the cheaper."""


def prices(shape: Shape, energy: Floats, hours: slice) -> list[dict[str, Any]]:
    """Rows of the prices table for some hours, from all real-time prices. Only the days screened have any."""
    shown = np.zeros(energy.shape, dtype=bool)
    shown[hours] = True
    shown[shape.clock.ordinals[shape.clock.day] < shape.first_screened.toordinal()] = False

    def noise(purpose: str, memory_hours: float) -> Floats:
        return wander(shape.random(purpose), memory_hours * shape.per_hour, energy.size).reshape(energy.shape)

    # For some hours at a time the line out of the node binds, and more rarely the line into it.
    flow = noise("congestion", 5)
    congestion = 0.9 * np.maximum(-flow - 1.5, 0) - 0.7 * np.clip(flow - 0.8, 0, 1.2)
    shadow = energy * (_LOSS_FACTOR + congestion + 0.012 * noise("node", 0.5))
    spinning = (3.5 + 0.3 * np.maximum(energy - np.median(energy), 0)) * np.exp(0.35 * noise("reserve", 2))
    reserves = [spinning * share for share in _RESERVE_SHARES]
    # Reserve behind a line that binds is worth little.
    local = [each * np.clip(1 + 2 * congestion, 0.1, 1.5) for each in reserves]

    when = {"time": shape.clock.interval_times(shape.per_hour)[shown], "minutes": shape.interval_minutes}
    series = [(SYSTEM, "market", *pair) for pair in zip(PRODUCTS[1:], reserves, strict=True)]
    series += [(NODE, "shadow", *pair) for pair in zip(PRODUCTS, [shadow, *local], strict=True)]
    return [
        when | {"stage": REAL_TIME, "location": place, "kind": kind, "product": name, "price": values[shown].round(2)}
        for place, kind, name, values in series
    ]
