"""Ledger lines: whole cents, positive when paid to the account, and summing to zero in every period."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from pipeline.arrays import Bools
from pipeline.money import apportion, to_cents

MARKET = "day_ahead_market"
BALANCING = "balancing_account"
FUND = "collateral_fund:"
"""Before a defaulter's name, the account that takes the proceeds of its rights."""
RESERVED_ACCOUNTS = (MARKET, BALANCING)


def line(account: str, charge: str, cents: int) -> pd.DataFrame:
    return pd.DataFrame([(account, charge, None, cents)], columns=["account", "charge", "crr_id", "amount_cents"])


def by_right(rights: pd.DataFrame, charge: str, usd: pd.Series) -> pd.DataFrame:
    """An amount for each row of rights, rounded once for each `crr_id` and `holder`."""
    lines = pd.DataFrame({"crr_id": rights["crr_id"], "account": rights["holder"], "usd": usd}, copy=False)
    lines = _where(lines, lines["usd"].to_numpy() != 0)
    ids = lines["crr_id"].array
    # Rights come sorted, and then one pass shows that no id is repeated.
    if not (ids[1:] > ids[:-1]).all():
        lines = lines.groupby(["crr_id", "account"], as_index=False)["usd"].sum()
    charges = pd.Categorical.from_codes(np.zeros(len(lines), dtype=np.int8), [charge])
    return lines.assign(charge=charges, amount_cents=to_cents(lines["usd"]))


def by_account(accounts: pd.Series, charge: str, usd: pd.Series) -> pd.DataFrame:
    totals = usd.groupby(accounts).sum()
    return pd.DataFrame({"account": totals.index, "charge": charge, "crr_id": None, "amount_cents": to_cents(totals)})


def by_demand(cents: int, demand_mwh: pd.Series) -> pd.DataFrame:
    """The balancing account's balance, shared by measured demand. With no demand there is nobody to share it."""
    demand = demand_mwh[demand_mwh.round(6) > 0].sort_index()
    parts = apportion(cents, demand) if len(demand) else 0
    return pd.DataFrame({"account": demand.index, "charge": "demand_share", "crr_id": None, "amount_cents": parts})


def total(parts: Iterable[pd.DataFrame]) -> int:
    return sum(int(part["amount_cents"].sum()) for part in parts)


def balanced(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """A period's ledger: these lines, and the balancing account's, which takes the remainder."""
    parts = list(parts)
    parts.append(line(BALANCING, "balance", -total(parts)))
    paying = [_where(part, part["amount_cents"].to_numpy() != 0) for part in parts if part["amount_cents"].any()]
    paying = paying or [parts[-1][:0]]
    return pd.DataFrame(
        {
            "account": _categorical([part["account"] for part in paying]),
            "charge": _categorical([part["charge"] for part in paying]),
            "crr_id": pd.concat([part["crr_id"].astype("str") for part in paying], ignore_index=True),
            "amount_cents": np.concatenate([part["amount_cents"].to_numpy(dtype=np.int64) for part in paying]),
        },
        copy=False,
    )


def _categorical(pieces: Sequence[pd.Series]) -> pd.Categorical:
    """The pieces end to end, with the names that they use as categories, in order."""
    coded = [piece.array.factorize() for piece in pieces]
    names = pd.Index(sorted({name for _, used in coded for name in used}), dtype="str")
    return pd.Categorical.from_codes(
        np.concatenate([names.get_indexer(list(used))[codes] for codes, used in coded]), names
    )


def _where(lines: pd.DataFrame, kept: Bools) -> pd.DataFrame:
    return lines if kept.all() else lines[kept]
