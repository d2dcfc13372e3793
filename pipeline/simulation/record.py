"""How a home remembers which of its months are simulated."""

from pathlib import Path


def record_of(home: Path, month: str) -> Path:
    """The file that says what was planted. Only a simulated month has one."""
    return home / "simulated" / f"{month}.json"
