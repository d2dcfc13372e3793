"""Settings for the release of rights, and for the credit that stands behind them."""

from typing import Literal

from pydantic import Field

from pipeline.settings.section import Section


class AllocationSettings(Section):
    """The allocation, monthly and annual."""

    objective: Literal["wls", "wls_unweighted", "max_mw"] = "wls"
    """`wls` minimises Σ cut² / nominated, `wls_unweighted` Σ cut², and `max_mw` Σ cut with ties shared pro rata."""
    hubs: Literal["whole", "unbundled", "capped", "reserved"] = "whole"
    """A hub source is kept whole, unbundled into its nodes, capped in tier 1, or has capacity reserved for tier 2."""
    hub_cap_share: float = Field(default=0.5, gt=0, le=1)
    """Under `capped`, the share of a holder's eligible load, or else of its tier 1, that hubs may source."""
    hub_reserve_share: float = Field(default=0.25, ge=0, lt=1)
    """Under `reserved`, the share of every limit that tier 1 leaves for later tiers."""
