"""Pricing nodes: every bus, the nodes in nodes.csv, and one for each generator that a contingency loses."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from scipy import sparse

from pipeline.core.categories import among
from pipeline.formats.networks.names import known_generators
from pipeline.formats.sheet import Sheet
from pipeline.network.definition import Nodes, positions
from pipeline.network.grid import Grid


def check_nodes(sheet: Sheet, grid: Grid, lost: Collection[str]) -> None:
    rows, units = sheet.rows, grid.generators
    sheet.known("bus", grid.buses.ids, "bus", "Give the number of a bus in the network file.")
    known_generators(sheet, units.ids)
    home = rows["generator"].map(pd.Series(grid.buses.ids[units.bus], index=units.ids))
    sheet.refuse_rows(
        rows.assign(home=home)[home.notna() & (home != rows["bus"])],
        "generator",
        lambda row: f"generator {row.generator!r} is at bus {row.home}, not {row.bus}.",
        "Give the generator's own bus.",
    )
    typed = rows[rows["type"] != ""]
    Sheet(sheet.file, typed, sheet.rejected, sheet.faults).constant_within("node", ["type"], "Give a node one type.")
    weightless = (rows.groupby("node")["weight"].transform("sum") == 0) & ~rows["node"].isin(sheet.rejected["node"])
    sheet.refuse_rows(
        rows[weightless].drop_duplicates("node"),
        "weight",
        lambda row: f"the weights of {row.node!r} sum to zero.",
        "Give at least one of its buses a positive weight.",
    )
    sheet.refuse(
        among(rows["node"], grid.buses.ids) & ((rows["node"] != rows["bus"]) | (rows["generator"] != "")),
        "node",
        lambda row: f"{row.node!r} is already the node of the bus with that number.",
        "Give the node a name that is not a bus number.",
    )
    sheet.refuse(
        rows["node"].isin(set(lost).difference(_tied(rows).index)),
        "node",
        lambda row: f"{row.node!r} is the name that the generator's own node takes, as a contingency loses it.",
        "Tie the node to that generator alone, in the generator column, or rename it.",
    )


def build_nodes(rows: pd.DataFrame, grid: Grid, lost: Collection[str]) -> Nodes:
    """Buses come first, in the case's order, and then the other nodes by name."""
    buses, units = grid.buses.ids, grid.generators
    own = sorted(set(lost).difference(_tied(rows).index))
    added = pd.DataFrame({"node": own, "bus": buses[units.bus[positions(units.ids, own)]], "generator": own})
    named = pd.concat([rows[~among(rows["node"], buses)], added.assign(weight=1.0)], ignore_index=True)
    ids = buses.append(pd.Index(sorted(set(named["node"])), dtype="str"))

    unit = units.ids.get_indexer(named["generator"])
    point = np.where(unit >= 0, len(buses) + unit, positions(buses, named["bus"]))
    share = (named["weight"] / named.groupby("node")["weight"].transform("sum")).to_numpy(float)
    shape = (len(ids), len(grid.point_bus))
    identity = sparse.csr_array((np.ones(len(buses)), (np.arange(len(buses)),) * 2), shape=shape)
    weights = identity + sparse.csr_array((share, (positions(ids, named["node"]), point)), shape=shape)

    tied = _tied(named).to_dict()
    of_generator = [tied.get(name, bus) for name, bus in zip(units.ids, buses[units.bus], strict=True)]
    types = {node: kind for node, kind in zip(rows["node"], rows["type"], strict=True) if kind}
    return Nodes(ids, weights, pd.Index(of_generator, dtype="str"), types)


def _tied(rows: pd.DataFrame) -> pd.Series:
    """For each generator that has one, the first node that is that generator and nothing else."""
    weighted = rows[rows["weight"] > 0]
    alone = weighted[~weighted["node"].duplicated(keep=False) & (weighted["generator"] != "")]
    return alone.sort_values("node").drop_duplicates("generator").set_index("generator")["node"]
