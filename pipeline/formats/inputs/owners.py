"""Who owns the network."""

from pipeline.formats.inputs.network import ELEMENT
from pipeline.formats.spec import Column, InputTable

OWNERS = InputTable(
    "owners",
    "Transmission owners, who get the auction's revenue if `settlement.auction_revenue` says so.",
    (
        ELEMENT,
        Column("owner", "text", "Who is paid"),
        Column("share", "number", "Normalised within the element", optional=True, default=1.0, above=0),
    ),
    key=("element", "owner"),
)

MONTH = (OWNERS,)
