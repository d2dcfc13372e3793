"""Rights as the room that they take on limits.

With f the flow of 1 MW in a limit's direction, an obligation takes f and an option max(0, f). A sale has negative MW.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from pipeline.core.arrays import Bools, Floats, slices
from pipeline.engine.gates.rechecks.power_flow import PowerFlow
from pipeline.network.definition import Network

_OPTIONS_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class Reach:
    """Flows before any contingency. Each array is by direction (forward, reverse), entry and pattern."""

    on_elements: Floats
    """The room taken on each element."""
    on_state: Floats
    """The most that a contingency can move, for each entry of the state that could drive it."""

    def __add__(self, other: "Reach") -> "Reach":
        return Reach(self.on_elements + other.on_elements, self.on_state + other.on_state)

    @classmethod
    def of_state(cls, flow: PowerFlow, state: Floats) -> "Reach":
        on_elements = flow.network.elements.weights @ state[: len(flow.live)]
        return cls(np.stack([on_elements, -on_elements]), np.stack([state, -state]))


@dataclass(frozen=True, eq=False)
class Load:
    paths: sparse.csr_array
    """Rights by nodes: 1 at the source and −1 at the sink."""
    option: Bools
    mw: Floats
    """Rights by patterns, such as the days of a term."""

    @classmethod
    def of(cls, network: Network, rights: pd.DataFrame, mw: Floats) -> "Load":
        at = sparse.eye_array(len(network.nodes.ids), format="csr")
        source, sink = (network.nodes.ids.get_indexer(rights[end]) for end in ("source", "sink"))
        return cls(at[source] - at[sink], (rights["hedge_type"] == "option").to_numpy(), mw)

    def only(self, kept: Bools) -> "Load":
        return Load(self.paths[kept], self.option[kept], self.mw[kept])

    def per_mw(self, factors: Floats) -> Floats:
        """Rights by limits, given each limit's factors at every node, in its own direction."""
        flows = self.paths @ factors.T
        flows[self.option] = flows[self.option].clip(min=0)
        return np.asarray(flows)

    def taken(self, factors: Floats) -> Floats:
        """Limits by patterns."""
        options = self.only(self.option)
        return np.asarray(factors @ self._injections() + options.per_mw(factors).T @ options.mw)

    def price(self, factors: Floats, shadow_prices: Floats) -> Floats:
        """For each right, Σ shadow price × the room that 1 MW takes."""
        price = self.paths @ (shadow_prices @ factors)
        price[self.option] = self.only(self.option).per_mw(factors) @ shadow_prices
        return np.asarray(price)

    def reach(self, flow: PowerFlow) -> Reach:
        at_points = flow.network.nodes.weights.T @ self._injections()
        reach = Reach.of_state(flow, np.vstack([flow.flows(at_points), at_points]))
        options = self.only(self.option & self.mw.any(axis=1))
        for block in slices(len(options.mw), _OPTIONS_AT_ONCE):
            reach += _reach_of_options(flow, (options.paths[block] @ flow.network.nodes.weights).T, options.mw[block])
        return reach

    def _injections(self) -> Floats:
        """Nodes by patterns, for the obligations."""
        return np.asarray(self.paths.T @ (self.mw * ~self.option[:, None]))


def settle_in(rights: pd.DataFrame, scope: str) -> Bools:
    """`scope` is a corrective contingency, or '' for the base case and the preventive ones."""
    product = rights["product"]
    in_part = product.isin(("crr_kc", "ccrr")) & (rights["contingency"] == scope) if scope else product == "crr_k"
    return np.asarray((product == "crr") | in_part)


def _reach_of_options(flow: PowerFlow, at_points: sparse.sparray, mw: Floats) -> Reach:
    """`at_points` has a column for each option. One that is sold frees room, but may still move flow either way."""
    on_branches, bought, sold = flow.flows(at_points), mw.clip(min=0), -mw.clip(max=0)
    on_elements = flow.network.elements.weights @ on_branches
    net = on_elements @ mw
    forward = np.maximum(on_elements, 0, out=on_elements) @ mw
    # max(0, −f) is max(0, f) − f, so the reverse direction needs no pass of its own.
    of_bought, of_sold = (np.vstack([on_branches @ each, at_points @ each]) for each in (bought, sold))
    np.maximum(on_branches, 0, out=on_branches)
    along = np.vstack([on_branches @ np.abs(mw), at_points.maximum(0) @ np.abs(mw)])
    return Reach(np.stack([forward, forward - net]), np.stack([along - of_sold, along - of_bought]))
