"""`crr init`."""

from argparse import Namespace

from pipeline.cli.arguments import Registry, command


def register(registry: Registry) -> None:
    command(registry, "init", "Make a home, with a commented crr.toml and blank input templates.", _init)


def _init(options: Namespace) -> None:
    from pipeline.formats.templates import create_home

    written = create_home(options.home)
    print(f"{options.home.resolve()} is ready: {len(written)} files written, none overwritten.")
    print("Fill in copies of templates/month/ in inbox/months/YYYY-MM/, beside a network.m or network.raw,")
    print("and of templates/day/ in inbox/days/YYYY-MM-DD/. Then: crr run YYYY-MM")
