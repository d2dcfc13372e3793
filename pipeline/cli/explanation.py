"""How an explanation looks on a terminal. Every column of money adds up, as printed, to its total."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from pipeline.cli import display
from pipeline.money import dollars, to_cents
from pipeline.stages.explain import Explanation

_SHOWN = 32
_PER_HOUR = ["notional_usd", "shortfall_usd", "make_whole_usd", "rebate_usd"]
_RULE_SETTINGS = ("settlement.", "clawback.", "auction.", "market.", "model.", "network.")
_HEADINGS = {
    "interval_start": "Hour",
    "crr_id": "CRR",
    "mw": "MW",
    "flow_mw": "Flow MW",
    "tou": "TOU",
    "hourly_price": "Paid $/MWh",
    "source_factor": "SF source",
    "sink_factor": "SF sink",
    "source_mcc": "MCC source",
    "sink_mcc": "MCC sink",
    "derate_factor": "De-rate",
    "make_whole_share": "Returned",
    "make_whole_usd": "Make-whole",
    "dam_spread": "DA spread",
    "rt_spread": "RT spread",
    "adjustment_usd": "At close",
    "sha256": "SHA-256",
}


def print_explanation(found: Explanation, title: str, *, every_row: bool) -> None:
    show = _Printer(None if every_row else _SHOWN)
    totals = found.totals.set_index("charge").rename(columns=lambda name: name.replace("_cents", "_usd")) / 100
    show.table(title, totals.reset_index(), keep="ledger_usd")
    show.table("Rights", found.rights)

    ledger = found.ledger.fillna({"crr_id": "(no right)"})
    for column, heading in (("crr_id", "The ledger, by right"), ("period", "The ledger, by period")):
        if ledger[column].nunique() > 1:
            amounts = ledger.pivot_table("amount_cents", column, "charge", aggfunc="sum", fill_value=0) / 100
            show.table(heading, amounts.reindex(columns=totals.index, fill_value=0).add_suffix("_usd").reset_index())

    hours = found.hours if found.hours["make_whole_usd"].any() else found.hours.drop(columns="make_whole_share")
    sums = {"hours": ("interval_start", "size"), **{name: (name, "sum") for name in _PER_HOUR}}
    show.table("By constraint", hours.groupby(["element", "contingency"], as_index=False).agg(**sums))
    formula = "flow = MW × (SF source − SF sink); notional = shadow price × flow; shortfall = −(1 − de-rate) × notional"
    show.table(f"By hour: {formula}, where the right shares the gap", hours, keep="notional_usd")
    show.table("By hour, on prices alone: notional = MW × (MCC sink − MCC source)", found.prices)
    show.table("Clawback: spreads, values, parts and the cap are in $/MW", found.clawback, keep="clawback_usd")
    show.table("Other amounts", found.others, keep="amount_usd")

    show.table("Files, kept as received in warehouse/received/ under these hashes", found.files)
    settings = found.settings if every_row else found.settings[found.settings["setting"].str.startswith(_RULE_SETTINGS)]
    _Printer(None).table("Settings", settings)
    display.print_notices([], found.notices)


@dataclass(frozen=True)
class _Printer:
    limit: int | None

    def table(self, title: str, rows: pd.DataFrame, keep: str = "") -> None:
        """A column that is all blank, or all $0 and not the one to keep, is left out."""
        if rows.empty:
            if keep == "ledger_usd":
                print(f"{title}: the ledger has no amount.")
            return
        money = [name for name in rows if name.endswith("_usd") and (name == keep or rows[name].any())]
        told = [name for name in rows if not name.endswith("_usd") and (rows[name].notna() & rows[name].ne("")).any()]
        rows = rows[[name for name in rows if name in money or name in told]]
        shown = rows.loc[rows[money].abs().sum(axis=1).nlargest(self.limit or len(rows)).index.sort_values()]
        rest = rows.drop(shown.index)

        cents = {name: to_cents(shown[name]) for name in money}
        cells = {name: [_money(c) for c in cents[name]] if name in money else _texts(shown[name]) for name in rows}
        footer: dict[str, Mapping[str, int]] = {}
        if len(rest):
            footer[f"{len(rest):,} more (--all)"] = {name: int(to_cents(rest[name].sum())) for name in money}
        if money and len(rows) > 1:
            total = {name: int(to_cents(rows[name].sum())) for name in money}
            left = {
                name: total[name] - cents[name].sum() - sum(each[name] for each in footer.values()) for name in money
            }
            footer |= ({"rounding": left} if any(left.values()) else {}) | {"Total": total}
        lines = [*map(list, zip(*cells.values(), strict=True))]
        lines += [
            [label, *(_money(sums[name]) if name in sums else "" for name in rows.columns[1:])]
            for label, sums in footer.items()
        ]

        headings = {
            name: _HEADINGS.get(name) or name.removesuffix("_usd").replace("_", " ").capitalize() for name in rows
        }
        right = [headings[name] for name in rows.select_dtypes("number")]
        display.print_table(list(headings.values()), lines, right=right, title=title)


def _money(cents: int) -> str:
    return dollars(cents / 100)


def _texts(values: pd.Series) -> list[str]:
    def text(value: object) -> str:
        if isinstance(value, pd.Timestamp):
            return value.isoformat(timespec="minutes") if value.tz else value.date().isoformat()
        return f"{value:,.6f}".rstrip("0").rstrip(".") if isinstance(value, float) else str(value)

    return ["" if pd.isna(value) else text(value) for value in values]
