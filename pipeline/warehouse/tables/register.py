"""The changes to the register, and the money that they move outside the monthly auction."""

from pipeline.warehouse.schema import Field, Table
from pipeline.warehouse.tables.common import CRR_ID, MONTH, SEGMENT, SEGMENT_KEY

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
    Table(
        "default_offers",
        "Each right of each defaulter: its floor, and whether it was sold.",
        MONTH,
        (
            Field("holder", "text", "The defaulter"),
            CRR_ID,
            Field("tou", "text", "Time of use: `ON`, `OFF` or `ALL`"),
            Field("method", "text", "`auction`, for this month alone, or `sealed`, for the rest of its life"),
            Field("mw", "number", "What is on offer; by sealed offers, on its fullest day"),
            Field("value_usd", "number", "Its worth at the latest auction price", nullable=True),
            Field("floor_usd", "number", "The least that all of it may sell for", nullable=True),
            Field("sold_mw", "number", "What was sold"),
            Field("buyer", "text", "Whose sealed offer won"),
            Field("proceeds_usd", "number", "What goes to the defaulter's collateral fund, before rounding"),
            Field("outcome", "text", "`sold`, or why not"),
        ),
        key=("holder", "crr_id", "tou"),
    ),
    Table(
        "register_charges",
        "What the month's close posts for annual auctions, and for the sale of defaulters' rights.",
        MONTH,
        (
            Field("account", "text", "A participant, or `collateral_fund:` and a defaulter"),
            Field("charge", "text", "`annual_auction` or `default_sale`"),
            CRR_ID,
            Field("amount_usd", "money", "Positive is paid to the account"),
        ),
        key=("account", "charge", "crr_id"),
    ),
)
