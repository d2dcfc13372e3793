"""Who bore each constraint's shortfall."""

import pyarrow as pa

from pipeline.reports.books import Books


def shortfall_by_holder(books: Books) -> pa.Table:
    return books.query(
        "SELECT element, contingency, holder, sum(shortfall_usd) AS shortfall_usd FROM crr_constraint_hours "
        "WHERE shares_gap GROUP BY ALL HAVING abs(sum(shortfall_usd)) >= 0.005 ORDER BY 4"
    )
