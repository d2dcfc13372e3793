"""An option never pays in: in any hour, its shortfalls take at most its value."""

import numpy as np

from pipeline.core.arrays import Floats


def option_scale(value: Floats, shortfall: Floats) -> Floats:
    """The factor on an option's shortfalls in an hour that keeps it from paying in."""
    return np.divide(value, -shortfall, out=np.ones_like(value), where=-shortfall > value)
