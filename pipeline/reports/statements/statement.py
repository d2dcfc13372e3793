"""One participant's statement. Its page, CSV and workbook are all made from its own ledger lines, and no others."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.reports.names import CHARGES, charge_key, in_reading_order
from pipeline.reports.rendering import UNKNOWN
from pipeline.reports.shortfall_by_holder import deepest
from pipeline.reports.snapshot import Row, Snapshot, grouped
from pipeline.reports.statements.baseline import Baseline
from pipeline.reports.statements.lines import in_order, lines_by_account, split, sums_by, without_rights

RIGHTS_SHOWN = 200
CONSTRAINTS_SHOWN = 10
PATH = ("source", "sink", "tou", "hedge_type", "product", "mw")

_DETAILS = {"credit": "participant", "owner_costs": "owner", "given_charges": "account"}
"""Queries in `sql/reports` whose rows belong on statements, and the column that says on whose."""


@dataclass(frozen=True, eq=False)
class Statement:
    """Every row of sums has a key for each charge (see `charge_key`), `total_usd` and `change_usd`."""

    account: str
    lines: pa.Table
    charges: Sequence[str]
    """Those that it has a line for, and those that are unknown."""
    total: Row
    by_charge: Sequence[Row]
    by_period: Sequence[Row]
    """Every period that is posted, whether or not it has a line for this account."""
    by_right: pa.Table
    """The lines that name no right are summed in a last row."""
    unknown: Sequence[str]
    """The charges that the data cannot tell, on some day or at the close. The totals lack them."""
    causes: Sequence[Row]
    """Each file or setting behind a change to its lines, with the `periods` that it changed."""
    details: Mapping[str, Sequence[Row]]
    """Its rows of each query in `_DETAILS`, and of `borne`: the constraints on which it lost most."""

    @property
    def rights(self) -> int:
        return len(self.by_right) - self.by_right["crr_id"].null_count

    @property
    def kinds(self) -> dict[str, str]:
        """The columns of `by_right` that tell some right from a plain obligation, and their headings."""
        plain = {("hedge_type", "Hedge type"): "obligation", ("product", "Product"): "crr"}
        return dict(key for key, value in plain.items() if pc.any(pc.not_equal(self.by_right[key[0]], value)).as_py())

    def with_unknown(self, sums: Row) -> Row:
        """A charge that is unknown somewhere, and has no line among these, is unknown and not nothing."""
        return sums | {key: UNKNOWN for key in map(charge_key, self.unknown) if sums[key] is None}

    def largest_rights(self) -> list[Row]:
        """Those with the largest amounts, and the sum of the rest, so that the columns still add up."""
        rights = self.by_right[: self.rights]
        ranked = pc.array_sort_indices(pc.abs(rights["total_usd"]), "descending")
        shown, rest = rights.take(ranked[:RIGHTS_SHOWN].sort()).to_pylist(), rights.take(ranked[RIGHTS_SHOWN:])
        rows = [self.with_unknown(row) | {"anchor": f"#crr-{number}"} for number, row in enumerate(shown, 1)]
        if len(rest):
            sums = {name: pc.sum(rest[name]).as_py() for name in self.total}
            rows.append(self.with_unknown(sums) | {"crr_id": f"{len(rest):,} more"})
        rows += [row | {"crr_id": "No single CRR"} for row in self.by_right[self.rights :].to_pylist()]
        return rows

    def days_of_rights(self, crr_ids: Sequence[str]) -> dict[str, list[tuple[str, float]]]:
        """Each right's periods, with its net amount in each."""
        right = self.lines["crr_id"].combine_chunks()
        place = pc.index_in(right.dictionary, pa.array(crr_ids, pa.string())).take(right.indices)
        lines, place = self.lines.filter(place.is_valid()), place.drop_null().to_numpy()
        period = lines["period"].combine_chunks()
        # The lines are in order, so those of one right in one period stand together.
        first = np.flatnonzero(np.diff(period.indices, prepend=-1) | np.diff(place, prepend=-1))
        usd = np.add.reduceat(lines["amount_usd"].cast(pa.float64()).to_numpy(), first).round(2)
        periods = np.array(period.dictionary.to_pylist(), dtype=object)[period.indices.to_numpy()[first]]
        by_right, counts = np.argsort(place[first], kind="stable"), np.bincount(place[first], minlength=len(crr_ids))
        days = zip(periods[by_right].tolist(), usd[by_right].tolist(), strict=True)
        return {crr_id: list(islice(days, count)) for crr_id, count in zip(crr_ids, counts.tolist(), strict=True)}


class Statements:
    """A month's statements. All is read at the start, so `of` needs no database and accounts can go side by side."""

    def __init__(self, snapshot: Snapshot, baseline: Baseline) -> None:
        self.baseline = baseline
        self._versions = {step.period: version.number for step, version in snapshot.posted.items()}
        self._unknown = {period: charges - {"congestion_rent"} for period, charges in snapshot.unknown.items()}
        self._lines = lines_by_account(snapshot, baseline)
        rights = snapshot.table("held")
        self._held, self._no_rights = split(rights, "holder"), rights[:0]
        self._details = {name: grouped(snapshot.rows(name), whose) for name, whose in _DETAILS.items()}
        self.accounts = sorted({*self._lines, *self._held, *self._details["credit"]})
        """All that have a ledger line, a right or a credit requirement, or had a line at the baseline."""

    def of(self, account: str, borne: Mapping[str, Sequence[Row]]) -> Statement:
        """`borne` comes from `own_shortfalls`."""
        lines, held = in_order(self._lines.get(account, [])), self._held.get(account, self._no_rights)
        unknown_by_period = self._unknown if len(held) else {}
        unknown = in_reading_order(charge for charges in unknown_by_period.values() for charge in charges)
        charges = in_reading_order([*lines["charge"].combine_chunks().dictionary.to_pylist(), *unknown])
        nothing = {**dict.fromkeys(map(charge_key, charges)), "total_usd": Decimal(0), "change_usd": Decimal(0)}
        subtotals = without_rights(lines)

        def sums(key: str) -> dict[str, Row]:
            return {row.pop(key): row for row in sums_by(subtotals, key, charges).to_pylist()}

        def of_period(period: str) -> Row:
            row = by_period.get(period, nothing)
            lacking = map(charge_key, unknown_by_period.get(period, ()))
            return row | {key: UNKNOWN for key in lacking if row[key] is None}

        by_period, by_charge = sums("period"), sums("charge")
        no_amount = {"total_usd": UNKNOWN, "change_usd": None}
        return Statement(
            account,
            lines,
            charges,
            sums("account").get(account, nothing),
            [{"charge": each, "about": CHARGES.get(each), **by_charge.get(each, no_amount)} for each in charges],
            [{"period": period, "version": number, **of_period(period)} for period, number in self._versions.items()],
            _by_right(sums_by(lines, "crr_id", charges), held),
            unknown,
            self._causes(lines),
            {name: rows.get(account, []) for name, rows in {**self._details, "borne": borne}.items()},
        )

    def _causes(self, lines: pa.Table) -> list[Row]:
        if not self.baseline.causes:
            return []
        periods = lines["period"].filter(pc.not_equal(lines["change_usd"], Decimal(0))).unique().to_pylist()
        pairs = [{"cause": cause, "period": period} for period in periods for cause in self.baseline.causes[period]]
        return [
            {"cause": cause, "periods": [row["period"] for row in rows]}
            for cause, rows in grouped(pairs, "cause").items()
        ]


def own_shortfalls(borne: pa.Table) -> dict[str, list[Row]]:
    """For each holder, the rows of the shortfall by holder that its statement shows."""
    return deepest(borne, ["holder"], CONSTRAINTS_SHOWN)


def _by_right(sums: pa.Table, held: pa.Table) -> pa.Table:
    """A row for each right that is held or has a line: its path beside its sums."""
    paid, own = sums["crr_id"], held["crr_id"].cast(pa.string())
    names = pa.chunked_array([*paid.chunks, *own.chunks], pa.string()).unique().sort()
    paths, amounts = held.select(PATH).take(pc.index_in(names, own)), sums.take(pc.index_in(names, paid))
    columns = {"crr_id": names} | {name: paths[name] for name in PATH}
    columns |= {name: amounts[name] for name in sums.column_names[1:]}
    return pa.table(columns | {name: amounts[name].fill_null(Decimal(0)) for name in ("total_usd", "change_usd")})
