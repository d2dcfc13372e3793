"""Builds small homes for tests, and reads their results as a user would."""

import textwrap
from contextlib import nullcontext
from decimal import Decimal
from unittest.mock import patch

import pandas as pd

from pipeline.cli import main
from pipeline.core.periods import days_of, months_from
from pipeline.core.time_of_use import hours_of
from pipeline.engine.run import run_months
from pipeline.formats.config import load_settings
from pipeline.services.report import refresh_reports
from pipeline.settings.market import MarketSettings
from pipeline.warehouse.catalog import open_database
from pipeline.warehouse.store import Warehouse

MONTH, DAY = "2026-07", "2026-07-01"
NOON = "2026-07-01T12:00:00-07:00"
"""An on-peak hour of `DAY`."""


def case(loads, branches, generators=((1, 1000, 10),)):
    """A MATPOWER case from {bus: load}, (from, to, reactance, rating[, emergency]) and (bus, Pmax, price[, ramp])."""
    buses = [f"{bus} {1 if i else 3} {mw} 0 0 0 1 1 0 230 1 1.1 0.9" for i, (bus, mw) in enumerate(loads.items())]
    lines = [f"{a} {b} 0 {x} 0 {mw} {(*more, 0)[0]} 0 0 0 1 -360 360" for a, b, x, mw, *more in branches]
    units = [f"{bus} 0 0 0 0 1 100 1 {mw} 0 0 0 0 0 0 0 {(*ramp, 0)[0]} 0 0 0 0" for bus, mw, _, *ramp in generators]
    costs = [f"2 0 0 2 {price} 0" for _, _, price, *_ in generators]
    tables = {"bus": buses, "gen": units, "branch": lines, "gencost": costs}
    body = "".join(f"mpc.{name} = [\n" + ";\n".join(rows) + ";\n];\n" for name, rows in tables.items())
    return f"function mpc = network\nmpc.version = '2';\nmpc.baseMVA = 100;\n{body}"


def hours(day=DAY):
    return [hour.isoformat() for hour in hours_of(day, MarketSettings())]


def schedules(injections, day=DAY, at=None):
    """Every hour of a day, from rows like (node, mw[, participant[, kind]]). With `at`, other hours have 0 MW."""
    rows = [
        (hour, node, mw if at in (None, hour) else 0, *(*more, "", "")[:2])
        for hour in hours(day)
        for node, mw, *more in injections
    ]
    return pd.DataFrame(rows, columns=["interval_start", "node", "mw", "participant", "kind"])


class Home:
    """A file is given as text or as a frame, under its name less `.csv`; `network` is a MATPOWER case."""

    def __init__(self, path):
        self.path = path
        path.mkdir(parents=True, exist_ok=True)

    def settings(self, text):
        (self.path / "crr.toml").write_text(textwrap.dedent(text))
        return self

    def reference(self, **files):
        return self._write("reference", files)

    def month(self, month=MONTH, **files):
        return self._write(f"months/{month}", files)

    def day(self, day=DAY, **files):
        return self._write(f"days/{day}", files)

    def quiet_days(self, month=MONTH, node="1"):
        """Gives every day that has no files yet a market without congestion, so that the month can close."""
        for day in days_of(month):
            if not (self.path / "inbox/days" / day).exists():
                header = "interval_start,element,contingency,shadow_price"
                self.day(day, constraints=header, schedules=schedules([(node, 0)], day))
        return self

    def run(self, month=MONTH, last=None, *, catalog=False):
        """Runs what is due, and fails the test if a step does.

        To save time, only a closed month gets its pages, and the `catalog` file is written only on request.
        """
        with nullcontext() if catalog else patch("pipeline.warehouse.catalog.refresh"):
            outcomes = run_months(self.path, months_from(month, last or month))
        for outcome in outcomes:
            if outcome.stage == "close" and outcome.version:
                refresh_reports(self.path, outcome.period)
        failures = [f"{o.stage} {o.period}: {o.reason}" for o in outcomes if o.state == "failed"]
        assert not failures, "\n".join(failures)
        return outcomes

    def crr(self, command, *arguments):
        """Runs a command in this process, and returns its exit status."""
        return main([command, *map(str, arguments), "--home", str(self.path)])

    def frame(self, query):
        with self._open(query) as connection:
            return connection.sql(query).df()

    def rows(self, query):
        with self._open(query) as connection:
            return connection.execute(query).fetchall()

    def value(self, query):
        ((value,),) = self.rows(query)
        return float(value) if isinstance(value, Decimal) else value

    def ledger(self):
        return self.rows("FROM ledger ORDER BY ALL")

    def _open(self, query):
        return open_database(Warehouse(self.path), load_settings(self.path).market.timezone, query)

    def _write(self, folder, files):
        folder = self.path / "inbox" / folder
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            path = folder / ("network.m" if name == "network" else f"{name}.csv")
            if content is None:
                path.unlink()
            elif isinstance(content, pd.DataFrame):
                content.to_csv(path, index=False)
            else:
                path.write_text(textwrap.dedent(content).strip() + "\n")
        return self
