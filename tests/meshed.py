"""Random meshed networks with every kind of contingency, tight enough that these bind."""

import numpy as np
import pandas as pd

from pipeline.markets.day_ahead import Orders
from tests.grids import random_case

_NONE = pd.DataFrame({"node": [], "participant": []}, dtype="str").assign(mw=0.0, price=0.0, penalty_factor=1.0)
NO_ORDERS = Orders(None, None, _NONE, _NONE)
"""The network's own loads and costs."""


def stressed_network(seed, *, quadratic=False):
    """The three most loaded branches are lost: one correctively, one with a unit, and one alone."""
    grid = random_case(seed, 12)
    grid.branch[:, 5:7] *= 0.8
    grid.gen[:, 16] = 0.5
    if quadratic:
        grid.gencost = np.insert(grid.gencost, 4, 0.02, axis=1)
        grid.gencost[:, 3] = 3
    plain = grid.network()
    branches, units = plain.grid.branches.ids, plain.grid.generators.ids
    cheapest = np.argmin(grid.gencost[:, -2])
    injections = np.append(-plain.grid.buses.load_mw, np.arange(len(units)) == cheapest)
    injections[len(grid.bus) + cheapest] = grid.bus[:, 2].sum()
    first, second, third = branches[np.argsort(-np.abs(plain.intact.flows(injections)))[:3]]
    rows = [f"KC,{first},,corrective", f"RAS,{second},,", f"RAS,,{units[cheapest]},", f"K,{third},,"]
    limits = [f"{name},KC,{0.7 * mw}" for name, mw in zip(branches, grid.branch[:, 5], strict=True) if name != first]
    return grid.network(
        contingencies="\n".join(["contingency,branch,generator,mode", *rows]),
        limits="\n".join(["element,contingency,limit_mw", *limits]),
    )
