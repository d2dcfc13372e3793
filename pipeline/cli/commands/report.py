"""`crr report`."""

from argparse import Namespace

from pipeline.cli import arguments


def register(registry: arguments.Registry) -> None:
    about = "Write a month's pages and its holders' statements under reports/. The month may still be open."
    parser = arguments.command(registry, "report", about, _report)
    parser.add_argument("month", type=arguments.month, metavar="MONTH", help="as 2026-07")


def _report(options: Namespace) -> None:
    from pipeline import api

    print(f"Open {api.report(options.home, options.month).resolve().as_uri()}")
