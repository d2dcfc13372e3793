"""`python -m benchmarks [NAME ...]` runs the rows whose names start so, or all of them."""

import argparse
import logging
import os
import platform
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import rows
from benchmarks.harness import Row, Run, Skipped, difference, run, targets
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
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if not any(row.name.startswith(name) for row in known)]:
        parser.error(f"no row's name starts with {unknown[0]!r}; --help lists them")

    print(f"{platform.system()} on {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    chosen = [row for row in known if row.name.startswith(tuple(arguments.names) or "")]
    agreed = [_report(row, with_peer=not arguments.no_peers) for row in chosen]
    return 0 if all(agreed) else 1


def _report(row: Row, with_peer: bool) -> bool:
    print(f"\n{row.name}: {row.work}", flush=True)
    try:
        with TemporaryDirectory(prefix="crr-bench-") as folder:
            ours, peer = run(row, Path(folder), with_peer=with_peer)
    except Skipped as reason:
        print(f"  skipped: {reason}")
        return True
    except Exception:  # The other rows may be hours of work, and still run.
        logging.getLogger(__name__).exception("%s failed", row.name)
        print("  FAILED", flush=True)
        return False
    print(_figures("crr-pipeline", ours))
    agree = True
    if peer:
        agree = (gap := difference(ours, peer)) <= row.tolerance
        print(_figures(row.peer_name, peer))
        print(f"  {'ratio':36}{peer.seconds / ours.seconds:8.1f} ×{peer.cpu_seconds / ours.cpu_seconds:9.1f} ×", end="")
        print(f"{peer.peak_gb / ours.peak_gb:14.1f} ×")
        print(f"  answers {'agree' if agree else 'DISAGREE'}: they differ by {gap:.2g}, and may by {row.tolerance:.2g}")
    for target, met in targets(row, ours, peer).items():
        print(f"  {target}: {'met' if met else 'MISSED'}", flush=True)
    return agree


def _figures(name: str, side: Run) -> str:
    return f"  {name:36}{side.seconds:8.2f} s{side.cpu_seconds:9.2f} s of CPU{side.peak_gb:7.2f} GB"


if __name__ == "__main__":
    sys.exit(main())
