"""`python -m benchmarks [NAME ...]` runs the rows whose names start so, or all of them."""

import argparse
import logging
import os
import platform
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import rows
from benchmarks.harness import Row, Run, Skipped, difference, median, run, targets
from pipeline.core.discovery import modules_of


def main() -> int:
    """The status is 1 if a row fails or its answers disagree. A missed target is only printed: machines differ."""
    known = [row for module in modules_of(rows.__name__) for row in module.ROWS]
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        epilog="rows:\n" + "\n".join(f"  {row.name:29}{row.work}" for row in known),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="run the rows whose names start with this")
    parser.add_argument("--no-peers", action="store_true", help="time this product alone")
    parser.add_argument("--rounds", type=int, default=1, metavar="N", help="run each row N times; judge its medians")
    arguments = parser.parse_args()
    if arguments.rounds < 1:
        parser.error("--rounds must be 1 or more")
    if unknown := [name for name in arguments.names if not any(row.name.startswith(name) for row in known)]:
        parser.error(f"no row's name starts with {unknown[0]!r}; --help lists them")

    print(f"{platform.system()} on {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    chosen = [row for row in known if row.name.startswith(tuple(arguments.names) or "")]
    agreed = [_report(row, with_peer=not arguments.no_peers, count=arguments.rounds) for row in chosen]
    return 0 if all(agreed) else 1


def _report(row: Row, with_peer: bool, count: int) -> bool:
    print(f"\n{row.name}: {row.work}", flush=True)
    try:
        rounds = list(_rounds(row, with_peer, count))
    except Skipped as reason:
        print(f"  skipped: {reason}")
        return True
    except Exception:  # The other rows may be hours of work, and still run.
        logging.getLogger(__name__).exception("%s failed", row.name)
        print("  FAILED", flush=True)
        return False
    pairs = [(ours, peer) for ours, peer in rounds if peer]
    ours, peer = median([ours for ours, _ in rounds]), median([peer for _, peer in pairs]) if pairs else None
    print(_figures("crr-pipeline", ours))
    agree = True
    if peer:
        agree = (gap := max(difference(*pair) for pair in pairs)) <= row.tolerance
        print(_figures(row.peer_name, peer))
        print(f"  {'ratio':36}{peer.seconds / ours.seconds:8.2f} ×{peer.cpu_seconds / ours.cpu_seconds:9.2f} ×", end="")
        print(f"{peer.peak_gb / ours.peak_gb:14.2f} ×")
        print(f"  answers {'agree' if agree else 'DISAGREE'}: they differ by {gap:.2g}, and may by {row.tolerance:.2g}")
    for target, met in targets(row, ours, peer).items():
        print(f"  {target}: {'met' if met else 'MISSED'}", flush=True)
    return agree


def _rounds(row: Row, with_peer: bool, count: int) -> Iterator[tuple[Run, Run | None]]:
    """The sides take turns, so that a slow spell of the machine falls on both. Each round starts from nothing."""
    for number in range(1, count + 1):
        with TemporaryDirectory(prefix="crr-bench-") as folder:
            ours, peer = run(row, Path(folder), with_peer=with_peer)
        if count > 1:
            beside = f" beside {peer.seconds:.2f} s, {peer.seconds / ours.seconds:.2f} ×" if peer else ""
            print(f"  round {number}: {ours.seconds:.2f} s{beside}", flush=True)
        yield ours, peer


def _figures(name: str, side: Run) -> str:
    return f"  {name:36}{side.seconds:8.2f} s{side.cpu_seconds:9.2f} s of CPU{side.peak_gb:7.2f} GB"


if __name__ == "__main__":
    sys.exit(main())
