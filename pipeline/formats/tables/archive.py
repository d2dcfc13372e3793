"""Opens zip and gzip files, in memory. A member's name is only ever shown, so none can escape to a folder."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import PurePosixPath

from pipeline.formats.source import LARGEST_FILE_BYTES, Source
from pipeline.formats.tables.page import TOO_LARGE, Unreadable

MOST_MEMBERS = 10_000
_DEEPEST = 2
_ZIP, _GZIP = (b"PK\x03\x04", b"PK\x05\x06"), b"\x1f\x8b"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError, OverflowError)


def members(source: Source) -> list[Source]:
    """The files inside an archive, or else the file itself. Contents decide what a file is, never its name."""
    try:
        return list(_Unpacker().unpack(source, 0))
    except _DAMAGE as error:
        problem = f"the archive is damaged or cut short ({error})."
        raise Unreadable(problem, "Download or copy it again.") from None


def is_zip(data: bytes) -> bool:
    return data.startswith(_ZIP)


class _Unpacker:
    """Holds one allowance of bytes for all that a file unpacks to, however it is nested."""

    def __init__(self) -> None:
        self.unpacked = 0

    def unpack(self, source: Source, depth: int) -> Iterator[Source]:
        if source.data.startswith(_GZIP):
            inside = [self._gunzip(source)]
        elif is_zip(source.data):
            inside = self._unzip(source)
        else:
            inside = []
        if not inside:
            yield source
        elif depth == _DEEPEST:
            raise Unreadable("it holds archives within archives.", "Unpack it first.")
        for member in inside:
            yield from self.unpack(member, depth + 1)

    def _gunzip(self, source: Source) -> Source:
        # A gzip file does not state its size reliably, so it is measured before any of it is kept.
        with gzip.open(io.BytesIO(source.data)) as stream:
            while block := stream.read(2**20):
                self._allow(len(block))
            size = stream.tell()
            stream.seek(0)
            return Source(source.name.removesuffix(".gz"), stream.read(size))

    def _unzip(self, source: Source) -> list[Source]:
        """The members, or none for a workbook, which is a zip too."""
        if source.data.count(b"PK\x01\x02") > MOST_MEMBERS:
            raise Unreadable(f"it holds more than {MOST_MEMBERS:,} files, which is the limit.", TOO_LARGE)
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            entries = archive.infolist()
            self._allow(sum(entry.file_size for entry in entries))
            for entry in entries:
                if entry.flag_bits & 1:
                    raise Unreadable("it is protected by a password.", "Unpack it first.")
                # Python unpacks other methods without a bound on memory.
                if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise Unreadable("it is compressed by a method other than deflate.", "Unpack it first.")
            if "[Content_Types].xml" in archive.namelist():
                return []
            found = [_member(archive, entry) for entry in entries if not _is_clutter(entry)]
        if not found:
            raise Unreadable("the archive is empty.", "Download or pack it again.")
        return found

    def _allow(self, size: int) -> None:
        self.unpacked += size
        if self.unpacked > LARGEST_FILE_BYTES:
            problem = f"it unpacks to more than {LARGEST_FILE_BYTES // 2**20:,} MiB, which is the limit."
            raise Unreadable(problem, TOO_LARGE)


def _member(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Source:
    with archive.open(entry) as stream:
        # Asking for the stated size bounds the memory taken by a member that understates it.
        return Source(entry.filename, stream.read(entry.file_size + 1))


def _is_clutter(entry: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(entry.filename)
    return entry.filename.endswith("/") or "__MACOSX" in path.parts or path.name.startswith((".", "~$"))
