"""The four treatments of nominations whose source is a hub, a node that spreads over several buses or units.

One full limit at any of its buses stops a whole hub, so hub rights in an early tier can shut out later ones.
"""

import numpy as np
import pandas as pd

from pipeline.core.categories import among
from pipeline.core.errors import CrrError
from pipeline.network.definition import Network, positions
from pipeline.rights.capacity import Capacity
from pipeline.settings.rights import AllocationSettings


def treat_hubs(
    capacity: Capacity, tier: pd.DataFrame, eligible_mw: pd.Series, rules: AllocationSettings
) -> tuple[Capacity, pd.DataFrame]:
    """The capacity and the nominations with which one tier clears. `eligible_mw` is each row's, where known."""
    first = (tier["tier"] == 1).all()
    if rules.hubs == "unbundled":
        return capacity, _unbundled(capacity.network, tier)
    if rules.hubs == "capped" and first:
        return capacity, _capped(capacity.network, tier, eligible_mw, rules.hub_cap_share)
    if rules.hubs == "reserved" and first:
        return capacity.scaled(1 - rules.hub_reserve_share), tier
    return capacity, tier


def _from_hub(network: Network, tier: pd.DataFrame) -> pd.Series:
    points = (network.nodes.at(tier["source"]) > 0).sum(axis=0)
    return pd.Series(points > 1, index=tier.index)


def _unbundled(network: Network, tier: pd.DataFrame) -> pd.DataFrame:
    """A nomination `<id>/<node>` from each of the hub's nodes, by weight. The part at the sink itself has no path."""
    hub = _from_hub(network, tier)
    weights = network.nodes.weights[positions(network.nodes.ids, tier.loc[hub, "source"])].tocoo()
    parts = tier[hub].iloc[weights.row]
    parts = parts.assign(
        source=network.grid.buses.ids.append(network.nodes.of_generator)[weights.col], mw=parts["mw"] * weights.data
    )
    parts["request_id"] += "/" + parts["source"]
    parts["mw"] = parts.groupby("request_id")["mw"].transform("sum")
    parts = parts[(parts["source"] != parts["sink"]) & (parts["mw"] > 0)].drop_duplicates("request_id")
    for name in parts.loc[among(parts["request_id"], tier["request_id"]), "request_id"][:1]:
        raise CrrError(f"A part of a hub nomination would be named {name!r}, as a nomination already is. Rename that.")
    return pd.concat([tier[~hub], parts], ignore_index=True)


def _capped(network: Network, tier: pd.DataFrame, eligible_mw: pd.Series, share: float) -> pd.DataFrame:
    """A holder's hub nominations at a sink, cut pro rata to a share of its eligible load, or else of all it asks."""
    hub, by = _from_hub(network, tier), [tier["holder"], tier["sink"], tier["tou"]]
    cap = share * eligible_mw.fillna(tier["mw"].groupby(by).transform("sum"))
    kept = np.minimum(1, cap / tier["mw"].where(hub).groupby(by).transform("sum"))
    return tier.assign(mw=tier["mw"].mask(hub, tier["mw"] * kept))
