"""Who bore each constraint's shortfall.

The view `crr_constraint_hours` has the answer, but in billions of rows on a large market. This asks the settlement's
own rules instead, once for all the hours of a day that they treat alike.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import chain

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.money import round_price
from pipeline.reports.books import THREADS, Books
from pipeline.settlement.exposure import Congestion, Exposure, as_matrix
from pipeline.settlement.hour import Hour
from pipeline.settlement.shortfall import RULES
from pipeline.warehouse.manifest import Step
from pipeline.warehouse.store import Version

_NAMES = ["holder", "source", "sink", "tou", "product", "contingency"]
_KEY = ["element", "contingency", "holder"]
_SCHEMA = pa.schema([*((name, pa.string()) for name in _KEY), ("shortfall_usd", pa.float64())])


def shortfall_by_holder(books: Books) -> pa.Table:
    """A row for each constraint and holder, the deepest first."""
    days = books.table("withheld").to_pandas().groupby("day")
    with ThreadPoolExecutor(THREADS) as pool:
        found = pool.map(lambda day: list(_of_day(books.versions[Step("settle", day[0])], day[1])), days)
        parts = list(chain.from_iterable(found))
    if not parts:
        return _SCHEMA.empty_table()
    month = pd.concat(parts).groupby(_KEY[:2]).sum().stack().rename("shortfall_usd").reset_index()
    month["shortfall_usd"] = round_price(month["shortfall_usd"])
    return pa.Table.from_pandas(month[month["shortfall_usd"] != 0].sort_values(["shortfall_usd", *_KEY]), _SCHEMA)


def _of_day(settled: Version, withheld: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Constraints by holders."""
    rights = pq.ParquetFile(settled.file("crr_days"), read_dictionary=_NAMES).read([*_NAMES, "mw"]).to_pandas()
    factors = pq.ParquetFile(settled.file("settled_factors"), read_dictionary=["node"]).read().to_pandas()
    used = factors[factors["factor_set"].isin(withheld["factor_set"])]
    exposure = Exposure(Congestion(withheld, *as_matrix(used, withheld, rights)), rights)
    for (rule, _), together in withheld.groupby(["rule", "together"]).indices.items():
        hour, rows = Hour.of(exposure, together), withheld.iloc[together]
        left, right = hour.picked_parts(RULES[rule](hour))
        usd = -((hour.mw_by_holder() @ left) @ right) * rows["withheld_hours"].to_numpy()
        yield pd.DataFrame(usd.T, pd.MultiIndex.from_frame(rows[_KEY[:2]]), exposure.holders.rename("holder"))
