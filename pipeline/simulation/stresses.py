"""Makes a network congest, and plants the things that cause shortfalls.

Nothing here knows the network in advance. Each stress is tried on the likeliest branches in turn, and is kept only if a
dispatch of a busy hour shows that it binds and that the hour can still be served.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
import pandas as pd

from pipeline.core.arrays import Floats, Ints, Mapper
from pipeline.formats.inputs import MONTH_TABLES
from pipeline.formats.networks import build_network
from pipeline.formats.source import Source
from pipeline.formats.table import read_table
from pipeline.formats.writing import as_csv
from pipeline.markets.day_ahead import DayAheadMarket, Orders, Results
from pipeline.network.contingency import respond
from pipeline.network.definition import Contingency, Network
from pipeline.network.outages import INTACT, Condition
from pipeline.network.topology import selection
from pipeline.settings import Settings
from pipeline.simulation.world import World

_TRIES = 8
_CONGESTED = 3
_LISTED_CONTINGENCIES = 30
_CANDIDATES = 60


@dataclass(frozen=True)
class Planted:
    """Something planted, and the constraint on which it shows."""

    kind: str
    """`late_outage`, `short_derate`, `missing_constraint`, `remedial_action` or `corrective`."""
    element: str
    contingency: str = ""
    outage: str = ""
    """The branch that is out or de-rated."""
    limit_mw: float | None = None


@dataclass(frozen=True)
class Rules:
    """The rows of `contingencies.csv` and `limits.csv`."""

    contingencies: tuple[tuple[str, str, str, str], ...] = ()
    limits: tuple[tuple[str, str, float], ...] = ()

    def __add__(self, other: "Rules") -> "Rules":
        return Rules(self.contingencies + other.contingencies, self.limits + other.limits)

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "contingencies": pd.DataFrame(self.contingencies, columns=["contingency", "branch", "generator", "mode"]),
            "limits": pd.DataFrame(self.limits, columns=["element", "contingency", "limit_mw"]),
        }


@dataclass
class Planter:
    world: World
    settings: Settings
    busy_hour: Orders
    mapper: Mapper
    known: Rules = field(default_factory=Rules)
    """What the month's model is told."""
    hidden: Rules = field(default_factory=Rules)
    """What only the day-ahead market enforces."""
    planted: list[Planted] = field(default_factory=list)

    def plant(self, on_step: Callable[[], None]) -> None:
        plain = self.network()
        self._accept(
            Rules(), plain, DayAheadMarket(plain, self.settings, self.mapper).clear_hour(INTACT, self.busy_hour)
        )
        steps = [self._list_contingencies, *[self._congest] * _CONGESTED, self._remedial_action, self._corrective]
        for step in (*steps, self._missing_constraint, self._late_outage, self._short_derate):
            step()
            on_step()

    @property
    def example(self) -> Results | None:
        """The busy hour as it last cleared, from which a large grid's other dispatches can start."""
        return self.results if self.world.is_large else None

    def network(self, extra: Rules | None = None) -> Network:
        """The network that the day-ahead market enforces."""
        tables = (self.known + self.hidden + (extra or Rules())).tables() | {"nodes": self.world.nodes}
        tables["interfaces"] = pd.DataFrame(columns=["interface", "branch", "factor", "limit_mw"])
        sheets = {
            name: read_table(Source(f"{name}.csv", as_csv(f"month/{name}", rows)), MONTH_TABLES[name], self.settings)
            for name, rows in tables.items()
        }
        return build_network(self.world.grid, sheets, None, self.settings)

    def _list_contingencies(self) -> None:
        """The most loaded branches, or as many of them as the network can be secured against."""
        loaded = self._losable(np.argsort(-np.abs(self.flows), kind="stable"))
        names = self.world.grid.branches.ids[list(islice(loaded, 1, 3 * _LISTED_CONTINGENCIES, 3))]
        for count in (len(names), len(names) // 3, len(names) // 10):
            rules = Rules(tuple((f"LOSS_{name}", name, "", "") for name in names[:count]))
            if self._try(rules, lambda _: True):
                return

    def _congest(self) -> None:
        for branch in self._relievable():
            name = self._name(branch)
            rules = Rules(limits=((name, "", round(0.85 * abs(self.flows[branch]))),))
            if self._try(rules, lambda binding, name=name: name in set(binding["element"])):  # type: ignore[misc]
                return

    def _remedial_action(self) -> None:
        """When a line trips, so does the running unit that loads the remaining one most."""
        units = self.world.main_units
        output = self.output[units.index]
        if len(units) < 3:
            return
        at_units = selection(units["bus"].to_numpy(), len(self.base.grid.point_bus)).T
        for branch, lost in self._pairs():
            factors = self.base.intact.factors(self.base.elements.weights[[branch]], at_units)[0]
            unit = int(np.argmax(np.sign(self.flows[branch]) * factors * output))
            case = Contingency("", (lost,), (int(units.index[unit]),))
            name, generator = f"RAS_{self._name(lost)}", units["generator"].iloc[unit]
            rows = (name, self._name(lost), "", ""), (name, "", generator, "")
            if self._plant("remedial_action", branch, case, rows, 0.92):
                return

    def _corrective(self) -> None:
        for branch, lost in self._pairs():
            rows = ((f"CORRECTIVE_{self._name(lost)}", self._name(lost), "", "corrective"),)
            if any(self._plant("corrective", branch, Contingency("", (lost,)), rows, share) for share in (0.8, 0.6)):
                return

    def _missing_constraint(self) -> None:
        """The loss of a branch that the month's list lacks. A day's files may name it by the branch alone."""
        for branch, lost in self._pairs():
            rows = ((self._name(lost), self._name(lost), "", ""),)
            if self._plant("missing_constraint", branch, Contingency("", (lost,)), rows, 0.85):
                return

    def _late_outage(self) -> None:
        for branch in self._congested():
            for lost in islice(self._loading(branch), 3):
                if case := self._binds_under(Condition(frozenset({lost})), branch):
                    self.planted.append(Planted("late_outage", self._name(branch), case[0], self._name(lost)))
                    return

    def _short_derate(self) -> None:
        taken = {planted.element for planted in self.planted}
        for branch in sorted(self._congested(), key=lambda branch: self._name(branch) in taken):
            name, limit = self._name(branch), round(0.85 * abs(self.flows[branch]), 1)
            if case := self._binds_under(Condition(derates=((branch, limit),)), branch):
                self.planted.append(Planted("short_derate", name, case[0], name, limit))
                return

    def _plant(self, kind: str, branch: int, case: Contingency, rows: tuple, share: float) -> bool:
        """Limits a branch, under a new contingency, to a share of the flow that this would put on it."""
        response = respond(self.base.intact, [case], self.base.elements.weights[[branch]])
        after = self.flows[branch] + response.changes(np.concatenate([self.flows, self.injections]))[0, 0]
        name, contingency, limit = self._name(branch), rows[0][0], max(round(share * abs(after)), 1)
        rules, hidden = Rules(rows, ((name, contingency, limit),)), kind == "missing_constraint"
        if not self._try(rules, lambda binding: _has(binding, name, contingency), hidden=hidden):
            return False
        self.planted.append(Planted(kind, name, contingency, limit_mw=limit))
        return True

    def _try(self, rules: Rules, wanted: Callable[[pd.DataFrame], bool], *, hidden: bool = False) -> bool:
        network = self.network(rules)
        results = self._clear(network, INTACT)
        earlier = all(_has(results.constraints, each.element, each.contingency) for each in self.planted)
        if not (self._served(results) and earlier and wanted(results.constraints)):
            return False
        self._accept(rules, network, results, hidden=hidden)
        return True

    def _binds_under(self, condition: Condition, branch: int) -> list[str]:
        """The contingencies under which the branch then binds."""
        results = self._clear(self.base, condition)
        own = results.constraints[results.constraints["element"] == self._name(branch)]
        return own["contingency"].tolist() if self._served(results) else []

    def _clear(self, network: Network, condition: Condition) -> Results:
        return DayAheadMarket(network, self.settings, self.mapper).clear_hour(condition, self.busy_hour, self.example)

    def _served(self, results: Results) -> bool:
        return results.costs["relaxed_mw"].sum() <= self.results.costs["relaxed_mw"].sum() + 1e-3

    def _accept(self, rules: Rules, network: Network, results: Results, *, hidden: bool = False) -> None:
        if hidden:
            self.hidden += rules
        else:
            self.known += rules
        self.base, self.results = network, results
        grid, rows = network.grid, results.schedules
        made, others = rows[rows["generator"] != ""], rows[rows["generator"] == ""]
        self.output: Floats = made.set_index("generator")["mw"].reindex(grid.generators.ids, fill_value=0).to_numpy()
        self.injections: Floats = network.nodes.at(others["node"]) @ others["mw"].to_numpy()
        self.injections[len(grid.buses.ids) :] += self.output
        self.flows: Floats = network.intact.flows(self.injections) + network.intact.fixed_flows

    def _relievable(self) -> list[int]:
        """Unused branches whose flow would fall most if every unit ran at the same share of its range."""
        units, points = self.world.main_units, len(self.world.grid.buses.ids)
        output = self.output[units.index]
        span = (units["max_mw"] - units["min_mw"]).to_numpy()
        even = units["min_mw"] + span * (output.sum() - units["min_mw"].sum()) / max(span.sum(), 1e-9)
        moved = np.zeros(len(self.injections))
        moved[points + units.index] = even - output
        relief = np.minimum(-np.sign(self.flows) * self.base.intact.flows(moved), np.abs(self.flows) / 2)
        ranked = [branch for branch in np.argsort(-relief, kind="stable")[:_CANDIDATES] if relief[branch] > 1]
        meshed = list(self._losable(ranked))
        return (meshed or [branch for branch in ranked if self._name(branch) not in self._used()])[:_TRIES]

    def _pairs(self) -> Iterator[tuple[int, int]]:
        """A branch, and the one whose loss would load it most."""
        return ((branch, lost) for branch in self._relievable() for lost in islice(self._loading(branch), 1))

    def _loading(self, branch: int) -> Iterator[int]:
        """The unused branches whose loss adds to this one's flow, the worst first."""
        loaded = self._losable(np.argsort(-np.abs(self.flows), kind="stable"))
        others = np.array([other for other in islice(loaded, 10 * _CANDIDATES) if other != branch], dtype=np.int64)
        cases = [Contingency("", (other,)) for other in others.tolist()]
        spread = respond(self.base.intact, cases, self.base.elements.weights[[branch]]).spread[:, 0]
        added = np.sign(self.flows[branch]) * spread * self.flows[others]
        return (int(others[i]) for i in np.argsort(-added, kind="stable") if added[i] > 1)

    def _congested(self) -> list[int]:
        """The branches that bind in the base case or under an ordinary contingency, the dearest first."""
        binding = self.results.constraints
        ordinary = binding[~binding["contingency"].isin([each.contingency or "?" for each in self.planted])]
        names = ordinary.sort_values("shadow_price", key=np.abs, ascending=False)["element"].unique()
        return self.base.elements.ids.get_indexer(names).tolist()[:_TRIES]

    def _losable(self, branches: Iterable[int] | Ints) -> Iterator[int]:
        topology, used = self.base.intact, self._used()
        return (int(b) for b in branches if topology.live[b] and self._name(b) not in used and not topology.splits([b]))

    def _used(self) -> set[str]:
        rules = self.known + self.hidden
        return {row[1] for row in rules.contingencies} | {row[0] for row in rules.limits}

    def _name(self, branch: int) -> str:
        return self.world.grid.branches.ids[branch]


def _has(constraints: pd.DataFrame, element: str, contingency: str) -> bool:
    return bool(((constraints["element"] == element) & (constraints["contingency"] == contingency)).any())
