"""What a right cost, by the hour."""

import numpy as np
import pandas as pd

from pipeline.arrays import Floats, Ints
from pipeline.markets.products import settles_in
from pipeline.money import round_price
from pipeline.network.definition import positions
from pipeline.rights.cost import term_hours
from pipeline.settings.market import MarketSettings
from pipeline.time_of_use import hours_of, on_peak


def hours_covered(tou: pd.Series, hours: pd.DatetimeIndex, market: MarketSettings) -> Ints:
    """How many of these hours a right of each time of use covers."""
    peak = on_peak(hours, market).sum()
    return np.array([peak, len(hours) - peak, len(hours)])[positions(pd.Index(["ON", "OFF", "ALL"]), tou)]


def hourly_price(rights: pd.DataFrame, market: MarketSettings) -> pd.Series:
    """The price paid over the hours that it bought, in $/MWh."""
    return rights["price"] / term_hours(rights[["term_start", "term_end", "term_tou"]], market)


def hourly_auction_price(rights: pd.DataFrame, node_prices: pd.DataFrame, market: MarketSettings) -> Floats:
    """Each right's path at one month's auction prices, over that month's hours. NaN where a node has no price."""
    if node_prices.empty:
        return np.full(len(rights), np.nan)
    price = np.zeros(len(rights))
    for tou, scopes in node_prices.groupby("tou"):
        path = np.zeros(len(rights))
        for scope, rows in scopes.groupby("contingency"):
            at = rows.set_index("node")["price"]
            path += settles_in(rights, scope) * (rights["source"].map(at) - rights["sink"].map(at)).to_numpy(float)
        price += np.where(np.isnan(path), np.nan, round_price(np.nan_to_num(path))) * rights["tou"].isin((tou, "ALL"))
    hours = hours_covered(rights["tou"], hours_of(node_prices["month"].iloc[0], market), market)
    return np.asarray(price / np.where(hours > 0, hours, np.nan))


def cap_prices(rights: pd.DataFrame, node_prices: pd.DataFrame, market: MarketSettings) -> pd.Series:
    """The `hourly_price` or, for a right that was allocated or has none, the auction's. NaN if there is neither."""
    paid = rights["hourly_price"]
    auction = pd.Series(hourly_auction_price(rights, node_prices, market), rights.index)
    return paid.mask(rights["origin"].str.lower() == "allocation").fillna(auction).fillna(paid)
