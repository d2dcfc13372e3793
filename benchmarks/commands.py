"""Runs `crr` as a user does: in a process of its own."""

import subprocess
import sys


def crr(*arguments: object) -> None:
    subprocess.run([sys.executable, "-m", "pipeline.cli", *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)
