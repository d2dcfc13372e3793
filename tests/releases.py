"""Clears releases in memory, without a home."""

from pipeline.markets.optimiser import Optimiser
from pipeline.network.security import SecurityModel
from pipeline.rights import holdings as register
from pipeline.rights.capacity import Capacity
from pipeline.rights.terms import Term
from pipeline.settings import Settings
from tests.grids import network_of
from tests.homes import MONTH

TERM, NOBODY = Term(MONTH), register.register([])


def settings_of(**sections):
    return Settings.model_validate(sections)


def capacity_of(text, settings=None, **tables):
    settings = settings or Settings()
    model = SecurityModel.build(network_of(text, settings, **tables))
    return Capacity(Optimiser(model, settings.solver), settings.market, (TERM,))
