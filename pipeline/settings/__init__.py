"""Every setting in `crr.toml`."""

import json
from collections.abc import Mapping
from functools import cache, reduce
from typing import Any

from pipeline.settings.airflow import AirflowSettings
from pipeline.settings.books import BooksSettings
from pipeline.settings.clearing import AuctionSettings, DispatchSettings, ModelSettings, NetworkSettings, SolverSettings
from pipeline.settings.compute import ComputeSettings
from pipeline.settings.input import InputSettings
from pipeline.settings.market import MarketSettings
from pipeline.settings.plausibility import PlausibilitySettings
from pipeline.settings.rights import AllocationSettings, AnnualSettings, CreditSettings
from pipeline.settings.section import Section
from pipeline.settings.settlement import ClawbackSettings, SettlementSettings
from pipeline.settings.statement import StatementSettings


class Settings(Section):
    market: MarketSettings = MarketSettings()
    input: InputSettings = InputSettings()
    network: NetworkSettings = NetworkSettings()
    model: ModelSettings = ModelSettings()
    allocation: AllocationSettings = AllocationSettings()
    auction: AuctionSettings = AuctionSettings()
    annual: AnnualSettings = AnnualSettings()
    credit: CreditSettings = CreditSettings()
    dispatch: DispatchSettings = DispatchSettings()
    settlement: SettlementSettings = SettlementSettings()
    plausibility: PlausibilitySettings = PlausibilitySettings()
    clawback: ClawbackSettings = ClawbackSettings()
    books: BooksSettings = BooksSettings()
    statement: StatementSettings = StatementSettings()
    solver: SolverSettings = SolverSettings()
    compute: ComputeSettings = ComputeSettings()
    airflow: AirflowSettings = AirflowSettings()

    def select(self, *names: str) -> dict[str, Any]:
        """The named sections and `section.key` settings, as flat JSON values for a manifest."""
        sections = self.model_dump(mode="json", include={name.partition(".")[0] for name in names}, warnings=False)
        chosen: dict[str, Any] = {}
        for name in names:
            value = reduce(lambda table, key: table[key], name.split("."), sections)
            chosen |= {name: value} if "." in name else {f"{name}.{key}": value[key] for key in value}
        return chosen

    def with_values(self, values: Mapping[str, Any]) -> "Settings":
        """These settings, but for some `section.key` values as `select` gives them."""
        everything = self.model_dump(mode="json", warnings=False)
        for name, value in values.items():
            section, key = name.split(".")
            everything[section][key] = value
        return Settings.model_validate_json(json.dumps(everything))


@cache
def defaults() -> Mapping[str, Any]:
    """Every setting's default, by `section.key`."""
    return Settings().select(*Settings.model_fields)
