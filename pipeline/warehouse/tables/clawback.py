"""Clawback and its evidence. Values, parts, spreads and the cap price are in $/MW for the hour."""

from pipeline.warehouse.schema import Field, Table
from pipeline.warehouse.tables.common import CONTINGENCY, CRR_ID, ELEMENT, HOLDER, HOUR, MONTH, NODE, TRADE_DATE

RIGHT_HOUR = (HOUR, CRR_ID, HOLDER, Field("tou", "text", "The right's time of use"))
KEY = tuple(field.name for field in RIGHT_HOUR)
MW = Field("mw", "number", "The right's size")
CAP_PRICE = Field("cap_price", "number", "The price paid or the latest auction's, over the hours covered, in $/MWh")
SPREADS = (
    Field("dam_spread", "number", "The day-ahead congestion price at the sink less that at the source"),
    Field("rt_spread", "number", "The same in real time, averaged over the hour"),
)

TABLES = (
    Table(
        "rt_prices",
        "Real-time congestion prices, averaged over each hour.",
        TRADE_DATE,
        (HOUR, NODE, Field("mcc", "number", "In $/MWh"), Field("intervals", "integer", "How many were averaged")),
        key=("interval_start", "node"),
    ),
    Table(
        "clawback_hours",
        "Each hour in which a right was flagged and its day-ahead spread exceeded the real-time one.",
        TRADE_DATE,
        (
            *RIGHT_HOUR,
            MW,
            Field("rule", "text", "The clawback rule"),
            *SPREADS,
            Field("value", "number", "The hour's value after shortfall, in $/MW"),
            Field("flagged_part", "number", "The flagged constraints' part of that"),
            CAP_PRICE,
            Field("clawback_usd", "number", "Never positive; 0 where the right may keep it all"),
        ),
        key=KEY,
    ),
    Table(
        "clawback_evidence",
        "The flagged constraints of each row of `clawback_hours`. Factors and flows are in the binding direction.",
        TRADE_DATE,
        (
            *RIGHT_HOUR,
            ELEMENT,
            CONTINGENCY,
            Field("virtual_flow_mw", "number", "Σ shift factor × virtual MW, of the holder and its affiliates"),
            Field("dam_flow_mw", "number", "The constraint's day-ahead flow"),
            Field("threshold", "number", "The share of that flow or, under `pjm`, the spread of factors, to exceed"),
            Field("supply_factor", "number", "The highest positive shift factor of their virtual supply, or 0"),
            Field("demand_factor", "number", "The lowest negative shift factor of their virtual demand, or 0"),
            Field("source_factor", "number", "The shift factor of the right's source"),
            Field("sink_factor", "number", "That of its sink"),
            Field("part", "number", "What the constraint adds to the right's notional value, in $/MW"),
            Field("paid_part", "number", "The same after shortfall"),
            *SPREADS,
        ),
        key=(*KEY, "element", "contingency"),
    ),
    Table(
        "clawback_adjustments",
        "The rows of `clawback_hours` whose value make-whole changed, reckoned again at close.",
        MONTH,
        (
            *RIGHT_HOUR,
            MW,
            Field("value", "number", "The hour's value after make-whole, in $/MW"),
            Field("flagged_part", "number", "The flagged constraints' part of that"),
            CAP_PRICE,
            Field("clawback_usd", "number", "What the day took"),
            Field("adjustment_usd", "number", "What the close adds to that; negative where it takes more"),
        ),
        key=KEY,
    ),
)
