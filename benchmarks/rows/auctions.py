"""N-1 auctions, from a small grid to an operator's."""

from functools import partial
from typing import Any

from benchmarks.auctions import auction, write_bids
from benchmarks.grids import CALIFORNIA
from benchmarks.harness import Row
from benchmarks.peers import cvxpy_auction, highs_auction, pypsa_auction

TEN_DOLLARS = 1e-5


def _row(name: str, grid: str, bids: int, peer_name: str, peer: Any, **targets: Any) -> Row:
    work, prepare = f"N-1 auction, {grid}, {bids:,} bids", partial(write_bids, grid, bids)
    return Row(name, work, partial(auction, grid), peer_name, partial(peer, grid), prepare, TEN_DOLLARS, **targets)


ROWS = [
    _row("auction-500", "ACTIVSg500", 5_000, "PyPSA optimize_security_constrained", pypsa_auction, speedup=15),
    _row("auction-2000", "ACTIVSg2000", 20_000, "cvxpy with HiGHS, afresh each round", cvxpy_auction, speedup=8),
    _row("auction-10k", "ACTIVSg10k", 50_000, "HiGHS from a cold start", highs_auction, speedup=3, memory_gb=2),
    _row("auction-california", CALIFORNIA, 50_000, "HiGHS from a cold start", highs_auction, speedup=3, memory_gb=2),
]
