"""The files of an annual release. They go in the folder of the month in which it is held."""

from dataclasses import replace

from pipeline.formats.inputs.rights import BIDS, NOMINATIONS
from pipeline.formats.spec import Column

SEASON = Column("season", "text", "A calendar quarter, as `2027-Q1`")
LONG_TERM = Column(
    "long_term",
    "word",
    "Whether the award is wanted in later years too",
    optional=True,
    default="no",
    words=("yes", "no"),
)

MONTH = (
    replace(
        NOMINATIONS,
        name="annual_nominations",
        about="Nominations in the annual allocation.",
        columns=(*NOMINATIONS.columns, SEASON, LONG_TERM),
    ),
    replace(BIDS, name="annual_bids", about="Bids and offers in the annual auction.", columns=(*BIDS.columns, SEASON)),
)
