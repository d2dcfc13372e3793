"""Lays a month's nodes, interfaces, contingencies and limits over its grid."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from pipeline.core.categories import among
from pipeline.core.errors import InputError
from pipeline.formats.networks.files import read_contingencies
from pipeline.formats.networks.names import known_elements, known_generators
from pipeline.formats.networks.nodes import build_nodes, check_nodes
from pipeline.formats.sheet import Sheet, raise_faults
from pipeline.formats.source import Source
from pipeline.network.definition import Contingency, Elements, Limits, Network, positions
from pipeline.network.grid import Grid
from pipeline.settings import Settings

_INTERFACE_LIMITS = ["limit_mw", "emergency_limit_mw"]


def build_network(
    grid: Grid, sheets: Mapping[str, Sheet], contingency_file: Source | None, settings: Settings
) -> Network:
    """`sheets` has `nodes`, `interfaces`, `contingencies` and `limits`. Raises InputError with all their faults."""
    nodes, interfaces, limits = sheets["nodes"], sheets["interfaces"], sheets["limits"]
    lists, unreadable = [_by_section(sheets["contingencies"], grid)], None
    if contingency_file is not None:
        try:
            lists.append(read_contingencies(contingency_file, grid))
        except InputError as error:
            unreadable = error

    _check_contingencies(lists, grid)
    lost = {unit for sheet in lists for unit in sheet.rows["generator"].unique()}.intersection(
        grid.generators.ids.tolist()
    )
    check_nodes(nodes, grid, lost)
    _check_interfaces(interfaces, grid)
    known_elements(limits, "element", grid.branches.ids.union(_names(interfaces, "interface"), sort=False))
    if unreadable:
        faults = [fault for sheet in (nodes, interfaces, *lists, limits) for fault in sheet.faults]
        raise InputError([*unreadable.faults, *faults])
    limits.known(
        "contingency",
        grid.branches.ids.append([_names(sheet, "contingency") for sheet in lists]),
        "contingency",
        "Name a listed contingency or the branch that is lost, or leave it blank for the normal rating.",
    )
    raise_faults(nodes, interfaces, *lists, limits)

    elements = _elements(interfaces.rows, grid)
    network = Network(
        grid,
        settings.network.susceptance,
        build_nodes(nodes.rows, grid, lost),
        elements,
        _limits(limits.rows, interfaces.rows, grid, elements),
        {name: case for sheet in lists for name, case in _contingencies(sheet.rows, grid).items()},
        (*grid.notices, *(notice for sheet in (nodes, interfaces, *lists, limits) for notice in sheet.notices)),
    )
    return network.with_all_branches() if settings.model.contingencies == "all_branches" else network


def _by_section(contingencies: Sheet, grid: Grid) -> Sheet:
    """A row that names a multi-section line becomes a row for each of its sections."""
    rows, lines = contingencies.rows, grid.multi_section_lines
    if not lines:
        return contingencies
    sections = rows.assign(branch=[lines.get(name, name) for name in rows["branch"]]).explode("branch")
    return replace(contingencies, rows=sections.astype({"branch": "str"}).reset_index(drop=True))


def _names(sheet: Sheet, column: str) -> pd.Index:
    return pd.Index(sheet.distinct(column), dtype="str")


def _check_contingencies(lists: Sequence[Sheet], grid: Grid) -> None:
    for sheet in lists:
        rows = sheet.rows
        known_elements(sheet, "branch", grid.branches.ids, "branch")
        known_generators(sheet, grid.generators.ids)
        sheet.refuse(
            (rows["branch"] == "") & (rows["generator"] == ""),
            None,
            lambda row: f"{row.contingency!r} loses nothing in this row.",
            "Give a branch or a generator.",
        )
        sheet.refuse(
            among(rows["contingency"], grid.branches.ids)
            & ((rows["contingency"] != rows["branch"]) | (rows["generator"] != "")),
            "contingency",
            lambda row: f"the name {row.contingency!r} already means the loss of that branch alone.",
            "Give the contingency a name that is not a branch's.",
        )
        _stated_once(sheet, rows[rows["mode"] != ""], "contingency", "mode", "Give a contingency one mode.")
    for sheet in lists[1:]:
        sheet.refuse_rows(
            sheet.rows[sheet.rows["contingency"].isin(lists[0].rows["contingency"])].drop_duplicates("contingency"),
            None,
            lambda row: f"{row.contingency!r} is also defined in {lists[0].file}.",
            "Define each contingency in one file.",
        )


def _check_interfaces(sheet: Sheet, grid: Grid) -> None:
    rows = sheet.rows
    known_elements(sheet, "branch", grid.branches.ids, "branch")
    firsts = rows.sort_values("row").drop_duplicates("interface")
    sheet.refuse_rows(
        firsts[among(firsts["interface"], grid.branches.ids)],
        "interface",
        lambda row: f"{row.interface!r} is already the name of a branch.",
        "Give the interface another name. To change a branch's rating, use limits.csv.",
    )
    limited = [*rows.loc[rows["limit_mw"].notna(), "interface"], *sheet.rejected["interface"]]
    sheet.refuse_rows(
        firsts[~firsts["interface"].isin(limited)],
        "limit_mw",
        lambda row: f"{row.interface!r} has no limit.",
        "Give the limit on at least one of the interface's rows.",
    )
    for column in _INTERFACE_LIMITS:
        remedy = "Give an interface the same limit on each row, or on one row only."
        _stated_once(sheet, rows.dropna(subset=column), "interface", column, remedy)


def _stated_once(sheet: Sheet, stated: pd.DataFrame, group: str, column: str, remedy: str) -> None:
    """The rows that state a value must agree within their group."""
    Sheet(sheet.file, stated, sheet.rejected, sheet.faults).constant_within(group, [column], remedy)


def _contingencies(rows: pd.DataFrame, grid: Grid) -> dict[str, Contingency]:
    def members(column: str, ids: pd.Index) -> dict[str, set[int]]:
        given, found = rows[rows[column] != ""], defaultdict(set)
        for name, position in zip(given["contingency"].tolist(), positions(ids, given[column]).tolist(), strict=True):
            found[name].add(position)
        return found

    branches, units = members("branch", grid.branches.ids), members("generator", grid.generators.ids)
    corrective = set(rows.loc[rows["mode"] == "corrective", "contingency"])
    return {
        name: Contingency(name, tuple(sorted(branches[name])), tuple(sorted(units[name])), name in corrective)
        for name in sorted(rows["contingency"].unique().tolist())
    }


def _elements(interfaces: pd.DataFrame, grid: Grid) -> Elements:
    branches, names = grid.branches.ids, pd.Index(sorted(set(interfaces["interface"])), dtype="str")
    members = positions(names, interfaces["interface"]), positions(branches, interfaces["branch"])
    weights = sparse.csr_array((interfaces["factor"].to_numpy(float), members), shape=(len(names), len(branches)))
    identity = sparse.eye_array(len(branches), format="csr")
    return Elements(branches.append(names), sparse.vstack([identity, weights], format="csr"))


def _limits(rows: pd.DataFrame, interfaces: pd.DataFrame, grid: Grid, elements: Elements) -> Limits:
    """An emergency limit that is not given follows the normal one, even where limits.csv replaces that."""
    stated = interfaces.groupby("interface")[_INTERFACE_LIMITS].max().reindex(elements.ids[~elements.is_branch])
    normal = np.concatenate([grid.branches.normal_mw, stated["limit_mw"].to_numpy(float)])
    emergency = np.concatenate([grid.branches.emergency_mw, stated["emergency_limit_mw"].to_numpy(float)])
    specific: dict[str, dict[int, float]] = {}
    located = positions(elements.ids, rows["element"]).tolist()
    for element, contingency, limit_mw in zip(located, rows["contingency"], rows["limit_mw"], strict=True):
        if contingency:
            specific.setdefault(contingency, {})[element] = limit_mw
        else:
            normal[element] = limit_mw
    return Limits(normal, np.where(np.isnan(emergency), normal, emergency), specific)
