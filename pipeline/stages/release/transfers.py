"""A month's trades, outside sales and load migration. They follow its auction, so they may move what it awarded."""

from dataclasses import replace

import pandas as pd

from pipeline.core.categories import among
from pipeline.core.notices import some_of
from pipeline.formats.checks.transfers import check_days_sold, check_migrations, check_traded, check_trades
from pipeline.rights import replacements, transfers
from pipeline.rights.awards import Round
from pipeline.rights.journal import journal, post
from pipeline.stages import month_register
from pipeline.stages.job import Job


def transfer(job: Job, held: pd.DataFrame) -> tuple[Round, list[str]]:
    """Their entries and prices, and notices. They apply by `start`: a day's trades, its sales, then its migrations."""
    trades, filed, migrations = (job.sheet(f"month/{name}") for name in ("trades", "sales", "migrations"))
    check_trades(trades, held, job.term[0])
    check_days_sold(filed, job.term[0])
    check_migrations(migrations, job.term[0])
    job.raise_faults()
    known = among(filed.rows["crr_id"], held["crr_id"])
    sales, retired = replace(filed, rows=filed.rows[known]), month_register.retired_nodes(job)

    at_loads = held[replacements.ENDS].isin({*migrations.rows["sink"], *retired["node"]}).any(axis=1)
    held = held[among(held["crr_id"], {*trades.rows["crr_id"], *sales.rows["crr_id"]}) | at_loads]
    earlier, made, blocks = month_register.entries(job), [], job.settings.market.times_of_use
    for day in sorted({*trades.rows["start"], *sales.rows["start"], *migrations.rows["start"]}):
        for kind, sheet, entries_of in (("trade", trades, transfers.trade), ("sale", sales, transfers.sell_outside)):
            if len(rows := sheet.rows[sheet.rows["start"] == day]):
                made.append(entries_of(held, rows))
                held = post(held, made[-1], blocks)
                check_traded(replace(sheet, rows=rows), kind, made[-1], held)
                job.raise_faults()
        if len(rows := migrations.rows[migrations.rows["start"] == day]):
            rights, loads = replacements.on_day(held, retired, day), replacements.on_day(rows, retired, day)
            made.append(transfers.migrate(rights, loads, journal([earlier, *made]), blocks))
            held = post(held, made[-1], blocks)

    entries = journal(made)
    notices = [*_unknown_sales(filed.rows[~known], filed.file), *_idle_migrations(migrations.rows, entries)]
    return Round({"trade_prices": transfers.trade_prices(entries, trades.rows, sales.rows)}, entries), notices


def _unknown_sales(sales: pd.DataFrame, file: str) -> list[str]:
    """An operator's results name rights of earlier auctions, which the home may not have been given."""
    if sales.empty:
        return []
    return [
        f"{file} sells rights that the register does not know: {some_of(list(sales['crr_id'].unique()))}. Those sales "
        "reduce nothing and count in no profit. Add the rights to holdings.csv, or import the auctions that sold them."
    ]


def _idle_migrations(migrations: pd.DataFrame, entries: pd.DataFrame) -> list[str]:
    idle = migrations[~migrations["migration_id"].isin(entries.query("event == 'migration'")["reference"])]
    return [
        f"Migration {row.migration_id!r} moves nothing: {row.loser!r} has no allocated rights to {row.sink!r} by then."
        for row in idle.itertuples()
    ]
