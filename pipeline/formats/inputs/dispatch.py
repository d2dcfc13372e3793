"""What `crr dispatch` clears."""

from pipeline.formats.inputs.day_ahead import ANY_HOUR, NODE, PARTICIPANT
from pipeline.formats.spec import Column, InputTable

OFFERS = InputTable(
    "offers",
    "Generators' offers. Without them, the network's cost curves.",
    (
        ANY_HOUR,
        Column("generator", "text", "The unit, as `BUS-ID`"),
        Column("mw", "number", "The step's cumulative upper end", at_least=0),
        Column("price", "number", "In $/MWh"),
        Column("ramp_mw_per_min", "number", "Blank takes the network's", optional=True, at_least=0),
        PARTICIPANT,
    ),
    key=("generator", "interval_start", "mw"),
)
LOADS = InputTable(
    "loads",
    "Loads. Only the listed hours are cleared. Without them, the network's loads in every hour.",
    (ANY_HOUR, NODE, Column("mw", "number", "Withdrawal is positive"), PARTICIPANT),
    key=("interval_start", "node", "participant"),
)
VIRTUAL_BIDS = InputTable(
    "virtual_bids",
    "Virtual supply and demand, a row for each block.",
    (
        ANY_HOUR,
        Column("participant", "text", "Whose it is"),
        NODE,
        Column("mw", "number", "The block's size: positive supplies, negative demands"),
        Column("price", "number", "In $/MWh"),
    ),
    key=("interval_start", "participant", "node", "price", "mw"),
)
LOSS_FACTORS = InputTable(
    "loss_factors",
    "Loss penalty factors. An unlisted node has 1.",
    (ANY_HOUR, NODE, Column("penalty_factor", "number", "MW injected here for each MW delivered", above=0)),
    key=("interval_start", "node"),
)

DAY = (OFFERS, LOADS, VIRTUAL_BIDS, LOSS_FACTORS)
