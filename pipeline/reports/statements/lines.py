"""A month's ledger lines by account, each with its change, and exact sums of them.

A large month has millions of lines, which are slow to sort as one table. So each period's are split by account first.
"""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.core.arrays import Ints, narrowed
from pipeline.reports.names import charge_key
from pipeline.reports.snapshot import Snapshot
from pipeline.reports.spreadsheets import MONEY, dictionary_of
from pipeline.reports.statements.baseline import Baseline
from pipeline.reports.threads import for_each
from pipeline.settlement.ledger import RESERVED_ACCOUNTS
from pipeline.warehouse import database, issue_tables, parquet
from pipeline.warehouse.tables import TABLES

_REPEATING = ("period", "account", "charge")
_SCHEMA = pa.schema(
    [
        *((name, pa.dictionary(pa.int32(), pa.string())) for name in _REPEATING),
        ("crr_id", pa.large_string()),
        ("amount_usd", MONEY),
        ("change_usd", MONEY),
    ]
)


def lines_by_account(snapshot: Snapshot, baseline: Baseline) -> dict[str, list[pa.Table]]:
    """Each participant's lines, in pieces for `in_order` to join. A line that a correction removed stays, as 0."""
    same = [version for step, version in snapshot.posted.items() if step.period not in baseline.causes]
    ledgers = for_each("ledger", database.files_of(same, "ledger"), _unchanged, snapshot.compute.cores)
    if baseline.causes:
        ledgers.append(split(changed_lines(snapshot, baseline).cast(_SCHEMA).combine_chunks(), "account"))
    pieces = defaultdict(list)
    for ledger in ledgers:
        for account, own in ledger.items():
            if account not in RESERVED_ACCOUNTS:
                pieces[account].append(own)
    return dict(pieces)


def changed_lines(snapshot: Snapshot, baseline: Baseline) -> pa.Table:
    """Every line of the periods that differ from the baseline, with its change."""
    snapshot.include("earlier_ledger", issue_tables.lines_in(baseline.ledgers))
    return snapshot.table("changed_lines", changed=list(baseline.causes))


def split(rows: pa.Table, column: str) -> dict[str, pa.Table]:
    """The rows of each name in a column."""
    names = dictionary_of(rows[column])
    codes = narrowed(names.indices.to_numpy())
    grouped, counts = rows.take(np.argsort(codes, kind="stable")), np.bincount(codes)
    spans = zip(names.dictionary.to_pylist(), counts.cumsum() - counts, counts, strict=True)
    return {name: grouped.slice(start, count) for name, start, count in spans}


def in_order(pieces: Sequence[pa.Table]) -> pa.Table:
    """One account's lines: by day and then the close, by right and then those that name none, and by charge."""
    lines = pa.concat_tables([_SCHEMA.empty_table(), *pieces], promote_options="default")
    names = {name: dictionary_of(lines[name]) for name in (*_REPEATING, "crr_id")}
    is_close = pc.equal(pc.utf8_length(names["period"].dictionary), len("2026-07")).take(names["period"].indices)
    order = np.lexsort([*(_ranks(names[name]) for name in ("charge", "crr_id", "period")), np.asarray(is_close)])
    amounts = {"amount_usd": lines["amount_usd"], "change_usd": lines["change_usd"].fill_null(Decimal(0))}
    return pa.table(names | amounts).take(order).combine_chunks()


def without_rights(lines: pa.Table) -> pa.Table:
    """One line for each period, account and charge."""
    amounts = ("amount_usd", "change_usd")
    found = lines.group_by(list(_REPEATING), use_threads=False).aggregate([(name, "sum") for name in amounts])
    return found.rename_columns({f"{name}_sum": name for name in amounts})


def sums_by(lines: pa.Table, key: str, charges: Sequence[str]) -> pa.Table:
    """For each value of `key` that has a line: each charge's sum (null if it has no line), the total and its change."""
    coded = lines["charge"].combine_chunks()
    amounts = {
        charge_key(charge): pc.if_else(
            pc.equal(coded.dictionary, charge).take(coded.indices), lines["amount_usd"], None
        )
        for charge in charges
    }
    amounts |= {"total_usd": lines["amount_usd"], "change_usd": lines["change_usd"]}
    sums = pa.table({key: lines[key], **amounts}).group_by(key, use_threads=False)
    found = sums.aggregate([(name, "sum") for name in amounts])
    return pa.table({key: found[key].cast(pa.string())} | {name: found[f"{name}_sum"].cast(MONEY) for name in amounts})


def _unchanged(ledger: Path) -> dict[str, pa.Table]:
    """A period's lines by account, without `change_usd`."""
    lines = parquet.read_table(TABLES["ledger"], [ledger], "UTC", _REPEATING, _SCHEMA.names)
    return split(lines.combine_chunks(), "account")


def _ranks(names: pa.DictionaryArray) -> Ints:
    """Each row's place among the sorted names. A null comes last."""
    return narrowed(pc.rank(names.dictionary).take(names.indices).fill_null(len(names.dictionary) + 1).to_numpy())
