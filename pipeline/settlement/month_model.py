"""A day's constraints as the month's model saw them, and the outages by which the two differ."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pipeline.core.arrays import Floats, Mapper, serial
from pipeline.core.categories import among
from pipeline.core.tolerances import FLOW_MW
from pipeline.network.contingency import state_of, unusable
from pipeline.network.definition import BASE_CASE, Contingency
from pipeline.network.factors import state_weights
from pipeline.network.hourly import hourly_factors
from pipeline.network.outages import Condition
from pipeline.network.security import SecurityModel
from pipeline.network.topology import Topology
from pipeline.settlement.congestion import Congestion
from pipeline.settlement.exposure import Exposure

_SIDE = ["tou", "element", "contingency", "direction"]


@dataclass(frozen=True, eq=False)
class MonthModel:
    """Rows of constraint-hours are indexed by their position in the day, and have a `direction`."""

    model: SecurityModel
    widened: pd.DataFrame
    """`widened_mw`, by `tou`, `element`, `contingency` and `direction`."""
    enforces_corrective: bool

    def limits(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Each row's `limit_mw` and `widened_mw`, or NaN where the model has none."""
        model, elements = self.model, self.model.network.elements
        which, names = rows["contingency"].factorize()
        cases, direction = [self._enforced_as(name) for name in names.tolist()], rows["direction"].to_numpy()
        element, limit = elements.ids.get_indexer(rows["element"]), np.full(len(rows), np.inf)
        for place, case in enumerate(cases):
            if case is not None:
                limit[which == place] = model.limits.under(case)[element[which == place]]
        limited = np.isfinite(limit) & np.isin(element, model.monitored)
        limited &= elements.is_branch[element] | (direction >= 0)
        sides = zip(rows["tou"].tolist(), rows["element"].tolist(), np.array(cases)[which], direction, strict=True)
        widened = np.array([self._widened_mw.get(side, np.nan) for side in sides], dtype=float)
        return pd.DataFrame({"widened_mw": widened, "limit_mw": np.where(limited, limit, np.nan)}, rows.index)

    def factors(self, exact: Congestion, rows: pd.DataFrame, mapper: Mapper = serial) -> tuple[Congestion, Floats]:
        """The day's congestion with these rows on the model's factors, and their fixed flows.

        A constraint that the network does not know keeps the day's.
        """
        network = self.model.network
        known = self._known(rows)
        found = hourly_factors(network, known, [Condition(self.model.topology.out)] * len(known), mapper)
        factors = np.zeros((len(found.factors), len(exact.nodes)))
        columns = network.nodes.ids.get_indexer(exact.nodes)
        factors[:, columns >= 0] = found.factors[:, columns[columns >= 0]]
        factor_set, fixed = exact.factor_set.copy(), exact.hours["fixed_flow_mw"].to_numpy(copy=True)
        factor_set[known.index] = len(exact.factors) + found.factor_set
        fixed[known.index] = found.fixed_flow_mw[found.factor_set]
        hours = exact.hours.assign(factor_set=factor_set)
        return Congestion(hours, exact.nodes, np.vstack([exact.factors, factors])), fixed[rows.index]

    def blame(self, exposure: Exposure, day: Congestion, month: Congestion, rows: pd.DataFrame) -> pd.Series:
        """For rows with the branches that were `out`, the branch whose state adds most to the CRR flow, if any does.

        A branch that one network lacks carries some flow f in the other. Without it, f crosses the monitored element
        as a transfer between its ends would, so the difference in flow is Σ f × (SF[from] − SF[to]).
        """
        network, modelled = self.model.network, self.model.topology
        blamed = pd.Series(index=rows.index, dtype="str")
        rows = self._known(rows)
        for out in rows["out"].unique():
            alike = rows[rows["out"] == out]
            lost, back = sorted(out - modelled.out), sorted(modelled.out - out)
            added = [self._diverted(exposure, day, modelled, lost, alike)] if lost else []
            added += [-self._diverted(exposure, month, network.topology(out), back, alike)] if back else []
            if added:
                mw = np.hstack(added) * alike[["direction"]].to_numpy()
                names = network.grid.branches.ids[np.array([*lost, *back])[mw.round(6).argmax(axis=1)]]
                blamed[alike.index] = names.where(mw.max(axis=1) > FLOW_MW)
        return blamed

    def _diverted(
        self, exposure: Exposure, without: Congestion, within: Topology, branches: Sequence[int], rows: pd.DataFrame
    ) -> Floats:
        """Rows by branches: the flow that each branch has `within`, as it falls on the element `without` it."""
        network, grid = self.model.network, self.model.network.grid
        which, names = rows["contingency"].factorize()
        cases = [BASE_CASE if unusable(within, case) else case for case in map(network.contingency, names)]
        monitored = network.elements.weights[np.tile(branches, len(cases))]
        weights = state_weights(within, monitored, [case for case in cases for _ in branches])
        known = among(exposure.congestion.nodes, network.nodes.ids)
        injections = network.nodes.at(exposure.congestion.nodes[known]) @ exposure.injection[:, known].T
        by_book = (weights @ state_of(within, injections)).reshape(len(cases), len(branches), -1)
        carried = np.einsum("kbg,gk->kb", by_book[which], exposure.flowing[:, rows.index])

        def factors_at(buses: np.ndarray) -> Floats:
            columns = without.nodes.get_indexer(grid.buses.ids[buses[branches]])
            return without.factors[np.ix_(without.factor_set[rows.index], columns)] * (columns >= 0)

        own = network.elements.weights[network.elements.ids.get_indexer(rows["element"])][:, branches].toarray()
        return carried * (factors_at(grid.branches.from_bus) - factors_at(grid.branches.to_bus) - own)

    def _known(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Those whose element and contingency the network has."""
        network = self.model.network
        known = network.elements.ids.get_indexer(rows["element"]) >= 0
        known &= network.contingency_names.get_indexer(rows["contingency"]) >= 0
        return rows if known.all() else rows[known]

    def _enforced_as(self, name: str) -> str | None:
        """The model's name for a contingency, which may list the same loss under another."""
        network = self.model.network
        if name not in network.contingency_names:
            return None
        case = network.contingency(name)
        found = case if case in self._cases else self._by_loss.get(_loss(case))
        return found.name if found and (self.enforces_corrective or not found.corrective) else None

    @cached_property
    def _widened_mw(self) -> dict[tuple, float]:
        return dict(self.widened.set_index(_SIDE)["widened_mw"].items())

    @cached_property
    def _cases(self) -> frozenset[Contingency]:
        return frozenset(self.model.cases)

    @cached_property
    def _by_loss(self) -> dict[tuple, Contingency]:
        return {_loss(case): case for case in self.model.cases}


def _loss(case: Contingency) -> tuple:
    return frozenset(case.branches), frozenset(case.generators), case.corrective
