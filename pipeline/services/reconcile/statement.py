"""Reconciles one statement with one month's ledger."""

import math
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from pipeline.core.categories import among
from pipeline.core.errors import CrrError, suggestion
from pipeline.core.hedge_types import is_option
from pipeline.core.money import dollars
from pipeline.core.progress import report, reporting
from pipeline.core.time_of_use import time_of_use
from pipeline.formats.config import load_settings
from pipeline.formats.source import Source
from pipeline.formats.statement import read_statement
from pipeline.markets.products import PREVENTIVE, settles_in
from pipeline.reports.names import CHARGES
from pipeline.services.answer import PagedAnswer, coverage_notices, periods_of, published, settled_days
from pipeline.services.paths import path_parts
from pipeline.services.reconcile.causes import Evidence, likely_causes
from pipeline.services.reconcile.lines import LINE, at_common_grain, side_by_side
from pipeline.settings import Settings
from pipeline.settings.blocks import ALL_HOURS
from pipeline.settings.market import MarketSettings
from pipeline.settlement.ledger import RESERVED_ACCOUNTS
from pipeline.warehouse.frames import in_dollars
from pipeline.warehouse.results import Results

RECOMPUTED = ("notional", "shortfall", "make_whole", "rebate")
"""The charges that a holder can work out from its own rights and what the operator publishes."""
_AT_CLOSE = ("make_whole", "rebate", "auction", "annual_auction", "default_sale", "auction_revenue", "demand_share")
_AMOUNTS = ["ours_cents", "theirs_cents", "difference_cents"]
_RULES = ("market.timezone", "settlement")


@dataclass(frozen=True, eq=False, repr=False)
class Reconciliation(PagedAnswer):
    """A difference is the statement's amount less the ledger's. An amount that the home cannot know is missing."""

    _template, _charted = "reconciliation", False

    month: str
    accounts: list[str]
    compared: int
    """How many lines."""
    tolerance_usd: float
    differences: pd.DataFrame
    """The lines that differ by more than the tolerance, largest first, each with its likely `cause`."""
    causes: pd.DataFrame
    """Those lines, summed by the kind of cause."""
    charges: pd.DataFrame
    """All lines, summed by charge."""
    files: pd.DataFrame
    """The statement and the files behind the ledger, with their hashes."""
    settings: pd.DataFrame
    notices: list[str]

    @property
    def agrees(self) -> bool:
        return self.differences.empty

    @property
    def headline(self) -> str:
        if self.agrees:
            within = f"within {dollars(self.tolerance_usd)}" if self.tolerance_usd else "to the cent"
            return f"The statement and the ledger agree {within} on all {self.compared:,} lines."
        net = dollars(self.differences["difference_usd"].sum())
        return f"Lines that differ: {len(self.differences):,} of {self.compared:,}. Statement less ledger: {net}."


@reporting("Reconciling")
def reconcile_statement(
    home: Path, month: str, file: Path, tolerance_usd: float = 0.0, holder: str | None = None
) -> Reconciliation:
    if not 0 <= tolerance_usd < math.inf:
        raise CrrError(f"The tolerance cannot be {tolerance_usd}. Give it in dollars, as 0.05.")
    results, settings = published(home, [month], "model", "ingest", "settle", "close"), load_settings(home, month)
    notices = coverage_notices(home, [month], settled_days(results, [month]))
    report(f"reading {file.name}")
    source = Source.read(file)
    charges = [*CHARGES, "balance"]
    listed = read_statement(source, settings, charges)
    theirs = listed[listed["period"].str.startswith(month)]
    if len(theirs) < len(listed):
        if theirs.empty:
            raise CrrError(f"{file} has no line for {month}: it starts in {listed['period'].min()}. Give its month.")
        notices.append(f"Rows of the statement that are for other months, and left out: {len(listed) - len(theirs):,}.")

    report(f"comparing {len(theirs):,} lines with the ledger")
    theirs, accounts = _whose(theirs, results, holder)
    mine = "FROM {} WHERE {} IN (SELECT unnest($accounts::VARCHAR[]))".format
    ours = results.query(mine("ledger", "account"), accounts=accounts).fillna({"crr_id": ""})
    rights = results.query(mine("crr_days", "holder"), accounts=accounts)
    if (theirs["account"] == "").any():
        notices.append("The statement names no account, so it is set against all participants together. See --holder.")
        ours, rights = ours.assign(account=""), rights.assign(holder="")
    ours, theirs = at_common_grain(ours, theirs, month)
    lines = side_by_side(ours, theirs)
    unknown = _unknown(lines, rights, results, settings)
    evidence = _evidence(lines, ours, rights, results, settings.market, charges, unknown)

    differing = lines[lines["difference_cents"].abs() > round(100 * tolerance_usd, 6)]
    differing = differing.sort_values("difference_cents", key=abs, ascending=False, kind="stable")
    causes = likely_causes(differing, evidence)
    lines = lines.astype(dict.fromkeys(_AMOUNTS, float))
    lines.loc[causes.index[causes["kind"] == "not checked"], ["ours_cents", "difference_cents"]] = math.nan
    found = lines.loc[differing.index].join(causes)
    by_kind = found.assign(lines=1).groupby("kind", sort=False)[["lines", "difference_cents"]]
    return Reconciliation(
        month,
        accounts,
        len(lines),
        tolerance_usd,
        in_dollars(found[[*LINE, *_AMOUNTS, "cause"]]).reset_index(drop=True),
        in_dollars(by_kind.sum(skipna=False).reset_index()),
        in_dollars(lines.groupby("charge")[_AMOUNTS].sum(skipna=False).reset_index()),
        *_behind(results, source),
        notices,
    )


def _whose(theirs: pd.DataFrame, results: Results, holder: str | None) -> tuple[pd.DataFrame, list[str]]:
    """The statement's rows, each with its account where that can be told, and the accounts to set against them."""
    held = results.query("SELECT account, crr_id FROM ledger UNION SELECT holder, crr_id FROM crr_days")
    named = sorted(set(theirs["account"].unique()) - {""})
    participants = sorted(set(held["account"].unique()) - set(RESERVED_ACCOUNTS))
    if holder and holder not in participants:
        raise CrrError(f"The month's ledger has no account {holder!r}.{suggestion(holder, participants)}")
    if holder:
        # An operator may have its own name for the account.
        own = theirs if len(named) == 1 else theirs[theirs["account"].isin((holder, ""))]
        return own.assign(account=holder), [holder]
    if named and not set(named).intersection(held["account"]):
        raise CrrError(
            f"The statement is for {named[0]!r}, which has nothing in the month's ledger."
            f"{suggestion(named[0], participants)} If the home has another name for it, give that with --holder."
        )
    if len(named) > 1 and (theirs["account"] == "").any():
        raise CrrError("The statement is for several accounts, but some rows name none. Fill in their account.")
    listed = held[among(held["crr_id"], theirs["crr_id"])]
    holding_all = listed.groupby("account").size().loc[lambda count: count == listed["crr_id"].nunique()]
    accounts = named or (list(holding_all.index) if len(holding_all) == 1 else participants)
    return (theirs.assign(account=accounts[0]) if len(accounts) == 1 else theirs), accounts


def _unknown(lines: pd.DataFrame, rights: pd.DataFrame, results: Results, settings: Settings) -> pd.Series:
    """For each line that the home has no way to work out, why not."""
    days = results.read("days").query("detail == 'prices_only'")["trade_date"]
    days = pd.concat([days, rights.loc[rights["shortfall_usd"].isna(), "trade_date"]]).drop_duplicates()
    blind = lines["period"].isin({*days.dt.strftime("%Y-%m-%d"), *days.dt.strftime("%Y-%m")})
    absent, why = lines["our_rows"] == 0, pd.Series(index=lines.index, dtype="str")
    if settings.settlement.scope == "portfolio":
        why[absent & ~lines["charge"].isin(RECOMPUTED)] = "it rests on others' data; given.csv carries such a line"
    if not periods_of(results, "close"):
        why[absent & lines["charge"].isin(_AT_CLOSE)] = "it is posted at the close, and the month is still open"
    elif results.read("crr_returns")["make_whole_usd"].isna().any():
        why[lines["charge"] == "make_whole"] = "the share returned is unknown without make_whole.csv"
    why[blind & lines["charge"].isin(RECOMPUTED[1:])] = "the de-rate is unknown without constraints and derates.csv"
    return why.dropna()


def _evidence(
    lines: pd.DataFrame,
    ours: pd.DataFrame,
    rights: pd.DataFrame,
    results: Results,
    market: MarketSettings,
    charges: list[str],
    unknown: pd.Series,
) -> Evidence:
    numbered = lines[LINE].rename(columns={"period": "line_period", "crr_id": "line_crr_id"}).reset_index(names="line")
    ledger = ours.merge(numbered)
    notional = ledger.loc[ledger["charge"] == "notional", ["line", "period", "account", "crr_id"]]
    rights = rights.assign(period=rights["trade_date"].dt.strftime("%Y-%m-%d"), account=rights["holder"])
    behind = rights.merge(notional.drop_duplicates())
    return Evidence(lines, ledger, behind, partial(_parts, results, market), charges, unknown)


def _parts(results: Results, market: MarketSettings, rights: pd.DataFrame) -> pd.DataFrame:
    """What these rows of `crr_days` earn in each constraint-hour of their day, or would if they covered it."""
    key = ["trade_date", "source", "sink"]
    held = rights[[*key, "line", "crr_id", "mw", "tou", "product", "contingency", "hedge_type"]].reset_index(
        names="right"
    )
    parts = path_parts(results, held).merge(held, on=key, suffixes=("", "_held"))
    scopes = parts["contingency"].where(parts["corrective"], PREVENTIVE)
    settles = pd.Series(False, parts.index)
    for scope in scopes.unique():
        settles |= (scopes == scope) & settles_in(parts.assign(contingency=parts["contingency_held"]), scope)
    parts = parts[settles]
    in_the_money = parts.groupby(["right", "interval_start"])["notional_usd"].transform("sum") > 0
    block = time_of_use(pd.DatetimeIndex(parts["interval_start"]), market)
    return parts.assign(
        notional_usd=parts["notional_usd"] * parts["mw"] * (in_the_money | ~is_option(parts)),
        covers=(parts["tou"] == ALL_HOURS) | (parts["tou"] == block),
        tou=block,
    )


def _behind(results: Results, statement: Source) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The files and the rules that a reader of the page would need to get the same result."""
    inputs = [version.inputs for version in results.versions]
    files = sorted({(file["name"], file["sha256"]) for each in inputs for file in each.files.values()})
    rules = {(key, str(value)) for each in inputs for key, value in each.settings.items() if key.startswith(_RULES)}
    return (
        pd.DataFrame([(Path(statement.name).name, statement.sha256), *files], columns=["file", "sha256"]),
        pd.DataFrame(sorted(rules), columns=["setting", "value"]),
    )
