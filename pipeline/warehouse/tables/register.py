"""The changes to the register, and the money that they move outside the monthly auction."""

from pipeline.warehouse.schema import Field, Table
from pipeline.warehouse.tables.common import MONTH, SEGMENT, SEGMENT_KEY

_IN_AN_ENTRY = {
    "mw": Field("mw", "number", "What the holder gains; negative where it gives up"),
    "start_date": Field("start_date", "date", "The first day of the change"),
    "end_date": Field("end_date", "date", "Its last day, which may be years after the month"),
}

TABLES = (
    Table(
        "register_entries",
        "Every change to who holds what, under the month in which it was filed. A transfer has a row for each side.",
        MONTH,
        (
            Field("event", "text", "`allocation`, `auction`, `sale`, `trade`, `migration` or `default`"),
            Field("reference", "text", "The nomination, bid, trade, migration or sealed offer"),
            Field("counterparty", "text", "The other side of a transfer"),
            *(_IN_AN_ENTRY.get(field.name, field) for field in SEGMENT),
        ),
        key=("event", "reference", *SEGMENT_KEY),
    ),
)
