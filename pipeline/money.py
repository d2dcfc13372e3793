"""The one place where floats become money."""

import numpy as np
from numpy.typing import ArrayLike

from pipeline.arrays import Floats, Ints
from pipeline.errors import CrrError

_LARGEST_USD = 9e12


def to_cents(usd: ArrayLike) -> Ints:
    """Whole cents, half away from zero. Rounding to six decimals first makes 0.5 × 2.01 come to 1.01."""
    amounts = np.asarray(usd, dtype=float)
    if not (np.abs(amounts) < _LARGEST_USD).all():
        raise CrrError(
            f"An amount came to ${np.abs(amounts).max():,.0f}, which cannot be money. "
            "Check the units of the MW and the prices in the input."
        )
    millionths = np.rint(np.abs(amounts) * 1e6).astype(np.int64)
    return np.sign(amounts).astype(np.int64) * ((millionths + 5_000) // 10_000)


def round_price(usd: ArrayLike) -> Floats:
    return to_cents(usd) / 100


def apportion(cents: int, weights: ArrayLike) -> Ints:
    """Splits an amount by weight, by largest remainder, so that the parts add up exactly.

    The arithmetic is in integers. Equal remainders go to the earlier weight, so sort by id first.
    """
    units = [round(float(weight) * 1e6) for weight in np.asarray(weights)]
    total = sum(units)
    shares = [divmod(abs(cents) * unit, total) for unit in units]
    parts = np.array([whole for whole, _ in shares], dtype=np.int64)
    by_remainder = sorted(range(len(shares)), key=lambda i: -shares[i][1])
    parts[by_remainder[: abs(cents) - parts.sum()]] += 1
    return parts if cents >= 0 else -parts


def dollars(usd: float) -> str:
    """`$1,234.50` or `-$1,234.50`."""
    cents = int(to_cents(usd))
    return f"{'-' if cents < 0 else ''}${abs(cents) // 100:,}.{abs(cents) % 100:02}"
