"""Tells when the inbox has changed, and when a change is complete.

A place is a folder of the inbox, or the settings file. Changes are timed by ctime, which no copying tool can preserve.
"""

import fcntl
import os
import signal
import sys
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from pipeline.formats.config import FILE_NAME
from pipeline.formats.inbox import DAYS, MONTHS, REFERENCE, Inbox


def is_quiet(place: Path, seconds: float) -> bool:
    """Whether nothing in a place has changed for so long, and nothing in it is open for writing."""
    return time.time_ns() - _last_change(place) >= seconds * 1e9 and not any(map(_open_for_writing, _entries(place)))


@dataclass
class Watch:
    """Remembers how each place looked when it was last quiet, so that a busy one holds up no other."""

    home: Path
    quiet_seconds: float
    _seen: dict[str, int] = field(default_factory=dict)

    def changes(self) -> list[str]:
        """The places that have gone, or changed and come to rest, since the last call. At first, that is all."""
        now = {place: _last_change(self.home / place) for place in self._places()}
        changed = {
            place: change
            for place, change in now.items()
            if change != self._seen.get(place) and is_quiet(self.home / place, self.quiet_seconds)
        }
        gone = self._seen.keys() - now.keys()
        self._seen = {place: change for place, change in (self._seen | changed).items() if place in now}
        return sorted({*changed, *gone})

    def _places(self) -> list[str]:
        inbox = Inbox(self.home)
        months, days = (f"{MONTHS}/{month}" for month in inbox.months()), (f"{DAYS}/{day}" for day in inbox.days())
        return [place for place in (FILE_NAME, REFERENCE, *months, *days) if (self.home / place).exists()]


def _entries(place: Path) -> list[Path]:
    """Unfinished downloads count too: they show that more is coming."""
    try:
        return [place, *place.iterdir()]
    except OSError:
        return [place]


def _last_change(place: Path) -> int:
    latest = 0
    for entry in _entries(place):
        with suppress(OSError):
            latest = max(latest, entry.stat().st_ctime_ns)
    return latest


def _open_for_writing(path: Path) -> bool:
    """Linux refuses a read lease on such a file. Where leases are not to be had, the quiet time alone decides."""
    if sys.platform != "linux":
        return False
    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    except OSError:
        return False
    try:
        # A writer that comes during the lease has us signalled, and the default signal would end this process.
        fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:
        # NFS gives the same answer for any file that its server has not delegated.
        return isinstance(error, BlockingIOError) and os.major(os.fstat(descriptor).st_dev) != 0
    finally:
        os.close(descriptor)
    return False
