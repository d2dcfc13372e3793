"""Each participant's statement. Its page, CSV and workbook are all made from its own ledger lines, and no others."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from decimal import Decimal
from operator import itemgetter
from pathlib import Path

import pyarrow as pa

from pipeline.lazy import lazy
from pipeline.reports import pages
from pipeline.reports.books import THREADS, Books, Row, grouped
from pipeline.reports.editions import Edition, edition_of
from pipeline.reports.lines import dealt_lines, in_order
from pipeline.reports.names import CHARGES, charge_key, in_reading_order, label, statement_address
from pipeline.reports.spreadsheets import write_csv, write_xlsx

RIGHTS_SHOWN = 200

_AMOUNTS = ("amount_usd", "change_usd")
_MONEY, _TEXT = pa.decimal128(18, 2), pa.string()
_NOTHING: Row = {"total_usd": Decimal("0.00"), "change_usd": Decimal("0.00")}


@dataclass(frozen=True, eq=False)
class Statement:
    account: str
    edition: Edition
    lines: pa.Table
    periods: Sequence[Row]
    """Every period that is posted, whether or not it has a line for this account."""
    held: Sequence[Row]
    credit: Sequence[Row]

    @lazy
    def charges(self) -> list[str]:
        return in_reading_order(self._by_period_and_charge["charge"].to_pylist())

    @lazy
    def total(self) -> Row:
        return _sums(self._by_period_and_charge, "account").get(self.account, _NOTHING)

    @lazy
    def by_charge(self) -> list[Row]:
        sums = _sums(self._by_period_and_charge, "charge")
        return [{"charge": charge, "about": CHARGES.get(charge), **sums[charge]} for charge in self.charges]

    @lazy
    def by_period(self) -> list[Row]:
        sums = _sums(self._by_period_and_charge, "period")
        return [{**period, **sums.get(period["period"], _NOTHING)} for period in self.periods]

    @lazy
    def by_right(self) -> list[Row]:
        """Lines that name no right come last."""
        sums, held = _sums(self.lines, "crr_id"), {right["crr_id"]: right for right in self.held}
        rows = [{**held.get(name, {}), "crr_id": name, **sums.get(name, _NOTHING)} for name in {*held, *sums}]
        return sorted(rows, key=lambda row: (row["crr_id"] is None, row["crr_id"]))

    @lazy
    def rights(self) -> int:
        return sum(row["crr_id"] is not None for row in self.by_right)

    @lazy
    def rights_shown(self) -> list[Row]:
        """Those with the largest amounts, and the sum of the rest, so that the columns still add up."""
        ranked = sorted(self.by_right[: self.rights], key=lambda row: -abs(row["total_usd"]))
        shown, rest = sorted(ranked[:RIGHTS_SHOWN], key=itemgetter("crr_id")), ranked[RIGHTS_SHOWN:]
        others = _summed(rest, self.total) | {"crr_id": f"{len(rest):,} more"}
        untied = [row | {"crr_id": "No single CRR"} for row in self.by_right[self.rights :]]
        return [*shown, *([others] if rest else []), *untied]

    @lazy
    def _by_period_and_charge(self) -> pa.Table:
        return _summed_by(self.lines, "account", "period", "charge")


def _summed_by(lines: pa.Table, *keys: str) -> pa.Table:
    summed = lines.group_by(list(set(keys)), use_threads=False).aggregate([(name, "sum") for name in _AMOUNTS])
    return summed.rename_columns({f"{name}_sum": name for name in _AMOUNTS})


def _sums(lines: pa.Table, key: str) -> dict[str, Row]:
    """For each value of a column: the amount of each charge, their total, and its change."""
    summed = _summed_by(lines, key, "charge")
    names = (summed[name].cast(_TEXT).to_pylist() for name in (key, "charge"))
    sums: dict[str, Row] = defaultdict(_NOTHING.copy)
    for name, charge, amount, change in zip(*names, *(_decimals(summed[name]) for name in _AMOUNTS), strict=True):
        row = sums[name]
        row[charge_key(charge)] = amount
        row["total_usd"] += amount
        row["change_usd"] += change
    return dict(sums)


def _decimals(amounts: pa.ChunkedArray) -> Iterator[Decimal]:
    """By way of text, which is several times quicker than Arrow's own conversion."""
    return map(Decimal, amounts.cast(_TEXT).to_pylist())


def _summed(rows: Sequence[Row], amounts: Iterable[str]) -> Row:
    return {name: sum(row.get(name, 0) for row in rows) for name in amounts}


def statements_of(books: Books, edition: Edition) -> Iterator[Statement]:
    """One for each account that has a line, a right or a credit requirement."""
    held, credit = grouped(books.rows("held"), "holder"), grouped(books.rows("credit"), "participant")
    periods = [{"period": step.period, "version": version.number} for step, version in books.posted.items()]
    dealt = dealt_lines(books, edition)
    for account in sorted({*dealt, *held, *credit}):
        lines = in_order(dealt.pop(account, []))
        yield Statement(account, edition, lines, periods, held.pop(account, []), credit.pop(account, []))


def write_statements(folder: Path, books: Books, borne: Sequence[Row], prices_only_days: int) -> Row:
    """Returns what the page that lists them shows."""
    edition, shortfalls = edition_of(books), grouped(borne, "holder")
    rows: list[Row] = []
    charges: set[str] = set()

    def write(statement: Statement) -> None:
        files = _write(folder, books, statement, shortfalls.get(statement.account, []), prices_only_days)
        rows.append({"account": statement.account, "rights": statement.rights, **statement.total, **files})
        charges.update(statement.charges)

    # Only a few statements are spelt out at once.
    with ThreadPoolExecutor(THREADS) as writers:
        pending: deque[Future[None]] = deque()
        for statement in statements_of(books, edition):
            pending.append(writers.submit(write, statement))
            if len(pending) > THREADS:
                pending.popleft().result()
        for last in pending:
            last.result()
    return {
        "edition": edition,
        "statements": sorted(rows, key=itemgetter("account")),
        "charges": in_reading_order(charges),
        "sums": _summed(rows, [*map(charge_key, charges), *_NOTHING]),
    }


def _write(folder: Path, books: Books, statement: Statement, borne: Sequence[Row], prices_only_days: int) -> Row:
    """Returns the address of each file."""
    files = {kind: statement_address(statement.account, kind) for kind in ("html", "csv", "xlsx")}
    context = {
        "stem": Path(files["html"]).stem,
        "borne": borne,
        "prices_only_days": prices_only_days,
        "rights_shown": RIGHTS_SHOWN,
    }
    pages.write_page(folder / files["html"], "statement.html", books=books, statement=statement, **context)
    lines = statement.lines
    if not statement.edition.since:
        lines = lines.drop_columns("change_usd").append_column("change_usd", pa.nulls(len(lines), _MONEY))
    lines = lines.append_column("version", pa.repeat(statement.edition.version, len(lines)))
    required = {row["kind"]: row["amount_usd"] for row in statement.credit}
    for kind in ("pre_auction", "holding"):
        # On the first row alone, so that a column's sum is still the requirement.
        column = pa.concat_arrays([pa.array([required.get(kind)], _MONEY), pa.nulls(len(lines), _MONEY)])
        lines = lines.append_column(f"{kind}_credit_usd", column[: len(lines)])
    write_csv(folder / files["csv"], lines)
    write_xlsx(folder / files["xlsx"], _sheets(books, statement, prices_only_days))
    return files


def _sheets(books: Books, statement: Statement, prices_only_days: int) -> dict[str, pa.Table]:
    edition = statement.edition
    change = {"change_usd": "Change"} if edition.since else {}
    amounts = {charge_key(charge): label(charge) for charge in statement.charges} | {"total_usd": "Total"} | change
    facts = [
        ("Account", statement.account, None),
        ("Month", books.month, None),
        ("Version", edition.version, None),
        ("Days settled", f"{len(books.settled_days)} of {len(books.days)}", None),
        *([("Days that lack constraint detail", str(prices_only_days), None)] if prices_only_days else []),
        ("Net amount", "Positive is paid to the account", statement.total["total_usd"]),
        *([("Change", f"Since {edition.since}", statement.total["change_usd"])] if edition.since else []),
        *(
            (f"{label(row['kind'])} credit requirement", f"As of {row['as_of']}", row["amount_usd"])
            for row in statement.credit
        ),
    ]
    about = [dict(zip(("item", "value", "amount_usd"), fact, strict=True)) for fact in facts]
    path = {"crr_id": "CRR", "source": "Source", "sink": "Sink", "tou": "Time of use", "mw": "MW"}
    lines = {"period": "Period", "crr_id": "CRR", "charge": "Charge", "amount_usd": "Amount", **change}
    return {
        "Statement": _table(about, {"item": "Statement", "value": "Detail", "amount_usd": "Amount"}),
        "By charge": _table(statement.by_charge, {"charge": "Charge", "total_usd": "Amount", **change}),
        "By day": _table(statement.by_period, {"period": "Period", "version": "Version", **amounts}),
        "By CRR": _table(statement.by_right, path | amounts),
        "Lines": statement.lines.select(list(lines)).rename_columns(lines),
    }


def _table(rows: Sequence[Row], headings: Mapping[str, str]) -> pa.Table:
    def kind(name: str) -> pa.DataType:
        return _MONEY if name.endswith("_usd") else pa.float64() if name in ("mw", "version") else _TEXT

    return pa.table(
        [pa.array([row.get(name) for row in rows], kind(name)) for name in headings], list(headings.values())
    )
