"""Who bore each constraint's shortfall.

The view `crr_constraint_hours` has the answer, but in billions of rows on a large market. This asks the settlement's
own rules instead, once for all the hours of a day that they treat alike.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd
import pyarrow as pa

from pipeline.core.money import round_price
from pipeline.core.progress import report
from pipeline.reports.names import named
from pipeline.reports.snapshot import Row, Snapshot, grouped
from pipeline.settlement import derate
from pipeline.settlement.congestion import CONSTRAINT, CONSTRAINT_HOUR, Congestion, as_matrix
from pipeline.settlement.exposure import Exposure
from pipeline.settlement.shortfall import RULES
from pipeline.warehouse.frames import as_frame
from pipeline.warehouse.manifest import Step
from pipeline.warehouse.results import Results

_NAMES = ("holder", "source", "sink", "tou", "product", "contingency", "hedge_type")
_HOURS = (*CONSTRAINT_HOUR, "shadow_price", "tou", "corrective", "factor_set", "derate_factor", "shortfall_rule")
_KEY = [*CONSTRAINT, "holder"]
_SCHEMA = pa.schema([*((name, pa.string()) for name in _KEY), ("shortfall_usd", pa.float64())])


def shortfall_by_holder(snapshot: Snapshot) -> pa.Table:
    """A row for each constraint and holder, the deepest first."""
    parts = [_of_day(exposure) for exposure in _derated_days(snapshot)]
    if not parts:
        return _SCHEMA.empty_table()
    month = pd.concat(parts).groupby(CONSTRAINT).sum().stack().rename("shortfall_usd").reset_index()
    month["shortfall_usd"] = round_price(month["shortfall_usd"])
    return pa.Table.from_pandas(month[month["shortfall_usd"] != 0].sort_values(["shortfall_usd", *_KEY]), _SCHEMA)


def deepest(borne: pa.Table, by: Sequence[str], shown: int) -> dict[Any, list[Row]]:
    """For each holder or each constraint, the rows that its page has room for. Each says how many it is `among`."""
    groups = borne.to_pandas().groupby(list(by))["shortfall_usd"]
    counted = borne.append_column("among", [groups.transform("size").to_numpy()])
    rows = counted.filter(groups.cumcount().to_numpy() < shown).to_pylist()
    return grouped([named(row) for row in rows], *by)


def _derated_days(snapshot: Snapshot) -> Iterator[Exposure]:
    """Most days have the rights of the day before, whose paths need not be worked out again."""
    exposure, held_before = None, None
    for day in snapshot.settled_days:
        report(f"shortfalls of {day}")
        settled = Results([snapshot.versions[Step("settle", day)]], "UTC")
        hours = settled.read("constraint_hours", only=_HOURS)
        if not (hours["derate_factor"] < 1).any():
            continue
        factors = settled.read("settled_factors", "node", only=("factor_set", "node", "shift_factor"))
        held = settled.read_arrow("crr_days", *_NAMES, only=(*_NAMES, "mw"))
        if exposure and held.equals(held_before):
            exposure = exposure.on(Congestion(hours, *as_matrix(factors, hours, exposure.rights)))
        else:
            rights, held_before = as_frame(held), held
            exposure = Exposure(Congestion(hours, *as_matrix(factors, hours, rights)), rights)
        yield exposure


def _of_day(exposure: Exposure) -> pd.DataFrame:
    """Constraints by holders."""
    hours = exposure.congestion.hours
    usd = derate.shortfall_by_holder(
        exposure, RULES[hours["shortfall_rule"].iloc[0]], hours["derate_factor"].to_numpy()
    )
    return pd.DataFrame(usd.T, pd.MultiIndex.from_frame(hours[CONSTRAINT]), exposure.holders.rename("holder"))
