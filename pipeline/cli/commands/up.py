"""`crr up`."""

import shlex
import signal
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from pipeline.cli import arguments


def register(registry: arguments.Registry) -> None:
    about = "Start Airflow on this home, for this machine only. Ctrl-C stops it."
    parser = arguments.command(registry, "up", about, _up)
    parser.add_argument("--port", type=int, default=8080, help="the port of the UI (default: 8080)")


def _up(options: Namespace) -> None:
    if not 0 < options.port < 2**16:
        options.usage_error(f"{options.port} is not a port. Give a number from 1 to 65535.")
    from pipeline.orchestration import config, launcher

    print("Starting Airflow. This takes about half a minute.", flush=True)
    try:
        with _interrupted_by_signals(), launcher.running(options.home, options.port) as airflow:
            print(
                f"Airflow is at {airflow.address}",
                f"  user      {config.USER}",
                f"  password  {airflow.password}",
                f"It is watching {airflow.folder.parent / 'inbox'}. Press Ctrl-C to stop.",
                f"For the `airflow` command: export AIRFLOW_HOME={shlex.quote(str(airflow.folder))}",
                sep="\n",
                flush=True,
            )
            airflow.watch()
    except KeyboardInterrupt:
        print("Airflow has stopped. Unfinished work goes on at the next start.")


@contextmanager
def _interrupted_by_signals() -> Iterator[None]:
    """A service manager or a closed terminal stops Airflow as cleanly as Ctrl-C does, unless `nohup` says otherwise."""
    hangup = [] if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN else [signal.SIGHUP]
    stops = signal.SIGINT, signal.SIGTERM, *hangup
    before = {stop: signal.signal(stop, signal.default_int_handler) for stop in stops}
    try:
        yield
    finally:
        for stop, handler in before.items():
            signal.signal(stop, handler)
