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


class AnnualSettings(Section):
    """The annual release."""

    capacity_share: float = Field(default=0.75, gt=0, le=1)
    """The share of each rating that is released for a season."""
    long_term_share: float = Field(default=0.6, gt=0, le=1)
    """The share that long-term rights may take in their later years."""
    long_term_years: int = Field(default=9, ge=1, le=30)
    """The years that a long-term right runs after its first."""


class CreditSettings(Section):
    """Credit and default."""

    pre_auction: Literal["by_step", "whole_bid"] = "by_step"
    """`by_step` margins each step's own MW. `whole_bid`, the older rule, margins all MW and counts negative prices."""
    minimum_usd: float = Field(default=500_000, ge=0)
    """The least collateral that a bidder needs."""
    history_months: int = Field(default=12, ge=0, le=12)
    """The settled months before this one that give margins to the paths that credit_margins.csv lacks."""
    history_min_days: int = Field(default=20, ge=2)
    """A path with fewer settled days than this has no history."""
    percentile: float = Field(default=5, ge=0, le=50)
    """A margin from history is the mean daily value less this percentile."""
    floor_share: float = Field(default=0.8, ge=0, le=1)
    """A defaulter's right, with an auction price of p, sells for at least p − (1 − floor_share) × |p|."""
