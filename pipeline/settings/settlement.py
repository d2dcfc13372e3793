"""Settings for settling a day and closing a month."""

from typing import Literal

from pydantic import Field

from pipeline.settings.section import Section

ShortfallRule = Literal["net_flow", "uplift"]


class SettlementSettings(Section):
    """Settlement."""

    shortfall: ShortfallRule = "net_flow"
    """Who shares a constraint's shortfall."""
    shift_factor_threshold: float = Field(default=0.0, ge=0, lt=1)
    """Shift factors smaller than this settle as zero, for schedules and CRRs alike."""
    price_tolerance: float = Field(default=0.01, ge=0)
    """How far, in $/MWh, a published congestion price may lie from the computed one."""
