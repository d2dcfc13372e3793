"""Each right's day and its lines in the ledger, against what the holdings and the market give it."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from pipeline.core.arrays import Bools, Floats
from pipeline.core.time_of_use import time_of_use
from pipeline.engine.gates.rechecks.clawback import clawback_by_right
from pipeline.engine.gates.rechecks.columns import coded, dollars, is_in, numbers, rising, texts
from pipeline.engine.gates.rechecks.day import dam_flows, day_of, detail_of
from pipeline.engine.gates.rechecks.differences import differences
from pipeline.engine.gates.rechecks.rights import rights_of
from pipeline.engine.gates.rechecks.settlement import payments_of
from pipeline.engine.gates.subject import Subject

Line = tuple[str, str, str]
"""An account, a charge, and a right or nothing."""

_MARKET = "day_ahead_market"
_RIGHT = ["crr_id", "holder", "tou", "source", "sink"]


def rights(subject: Subject) -> pa.Table:
    held = subject.once(rights_of)
    due = {f"{charge}_usd": usd for charge, usd in subject.once(_due).items()}
    expected = pa.table({name: held[name] for name in (*_RIGHT, "mw")} | {"hours": _hours(subject, held)} | due)
    return differences(expected, subject.read("settle", "crr_days", *expected.column_names), _RIGHT, unique=True)


def lines_on_rights(subject: Subject) -> pa.Table:
    """A row for each right and account. What is unknown has no line."""
    held, ledger, own = subject.once(rights_of), subject.once(_ledger), subject.once(_on_rights)
    due = {charge: np.nan_to_num(usd) for charge, usd in subject.once(_due).items()}
    expected = pa.table({"crr_id": held["crr_id"], "account": held["holder"]} | due)
    lines, usd = ledger.drop_columns("amount_usd").filter(own), subject.once(_dollars)[own]
    posted = {charge: usd * is_in(lines["charge"], charge) for charge in due}
    found = pa.table({"crr_id": lines["crr_id"], "account": lines["account"]} | posted)
    # A sound ledger has, charge by charge, a line for each right that is due half a cent or more.
    likely = np.concatenate([np.flatnonzero(np.abs(owed) >= 0.005) for owed in due.values()])
    unique = bool(rising(held["crr_id"]).all())
    return differences(expected, found, ["crr_id", "account"], unique=unique, likely=likely).drop_columns("rows_error")


def other_lines(subject: Subject) -> pa.Table:
    """The lines that concern no right's own value, against their sources. The balance takes what is left."""
    is_market = subject.settings.settlement.scope == "market"
    parts = defaultdict[Line, list[float]](list)
    for line, usd in _of_market(subject) if is_market else _given(subject):
        parts[line].append(usd)
    lines = subject.once(_ledger).filter(~subject.once(_on_rights)).to_pylist()
    posted = {(line["account"], line["charge"], line["crr_id"] or ""): float(line["amount_usd"]) for line in lines}
    posted.pop(("balancing_account" if is_market else _MARKET, "balance", ""), None)
    named = sorted({*parts, *posted})
    due, found = np.array([sum(parts[line]) for line in named]), np.array([posted.get(line, 0.0) for line in named])
    beyond = (np.abs(found - due) - 0.005 * np.array([len(parts[line]) for line in named])).clip(min=0)
    amounts = {"due_usd": due, "posted_usd": found, "beyond_rounding_usd": beyond}
    return pa.table({"line": [" ".join(line) for line in named]} | amounts)


def _of_market(subject: Subject) -> Iterator[tuple[Line, float]]:
    """Each amount that is rounded once: the rent, each account's corrective capacity, and each owner's charge."""
    yield (_MARKET, "congestion_rent", ""), -float(subject.once(day_of).price @ subject.once(dam_flows))
    capacity, owed = defaultdict[str, float](float), defaultdict[str, float](float)
    awards = subject.read("ingest", "capacity_awards")
    earned = numbers(awards["lmcp"]) * numbers(awards["mw"])
    for participant, unit, usd in zip(texts(awards["participant"]), texts(awards["generator"]), earned, strict=True):
        capacity[participant or unit] += usd
    for charge in subject.read("settle", "outage_charges", "owner", "outage_shortfall_usd").to_pylist():
        owed[charge["owner"]] += charge["outage_shortfall_usd"]
    for account, usd in capacity.items():
        yield from (((account, "corrective_capacity", ""), usd), ((_MARKET, "corrective_capacity", ""), -usd))
    if subject.settings.settlement.outage_costs == "owners":
        yield from (((owner, "outage_shortfall", ""), usd) for owner, usd in owed.items())


def _given(subject: Subject) -> Iterator[tuple[Line, float]]:
    for line in subject.file("day/given").to_dict("records"):
        yield (line["account"], line["charge"], line["crr_id"]), line["amount_usd"]


def ledger_total(subject: Subject) -> pa.Table:
    cents = (subject.once(_dollars) * 100).round()
    return pa.table({"period": [subject.period], "lines": [len(cents)], "total_usd": [cents.sum() / 100]})


def _ledger(subject: Subject) -> pa.Table:
    return subject.read("settle", "ledger", "account", "charge", "crr_id", "amount_usd")


def _dollars(subject: Subject) -> Floats:
    return dollars(subject.once(_ledger)["amount_usd"])


def _on_rights(subject: Subject) -> Bools:
    """The lines that the day works out right by right. A portfolio's clawback is given to it."""
    clawback = ["clawback"] if subject.settings.settlement.scope == "market" else []
    return is_in(subject.once(_ledger)["charge"], "notional", "shortfall", *clawback)


def _due(subject: Subject) -> dict[str, Floats]:
    """By charge, each right's dollars. NaN is what a portfolio cannot know."""
    paid = subject.once(payments_of)
    if subject.settings.settlement.scope == "market":
        return {"notional": paid.notional_usd, "shortfall": -paid.withheld_usd, "clawback": clawback_by_right(subject)}
    on_prices, derated = subject.once(detail_of) == "prices_only", subject.file("day/derates")["derate_factor"] < 1
    shortfall_known = subject.job.has("day/derates") and not (on_prices and derated.any())
    clawback_known = on_prices or subject.settings.clawback.rule == "none"
    return {
        "notional": paid.notional_usd,
        "shortfall": -paid.withheld_usd * (1.0 if shortfall_known else np.nan),
        "clawback": np.full(len(paid.notional_usd), 0.0 if clawback_known else np.nan),
    }


def _hours(subject: Subject, held: pa.Table) -> Floats:
    blocks, (tou, uses) = time_of_use(subject.job.hours, subject.settings.market), coded(held["tou"])
    return np.array([len(blocks) if use == "ALL" else (blocks == use).sum() for use in uses.to_pylist()], float)[tou]
