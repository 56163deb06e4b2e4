"""The files inside a zip or gzip file, within the limit on their size."""

import gzip
import io
import lzma
import zipfile
import zlib
from pathlib import PurePosixPath

from gridahead.common.errors import InputError
from gridahead.data.reader.limits import MAX_PARTS, MAX_UNPACKED_MB

ZIP, GZIP = (b"PK\x03\x04", b"PK\x05\x06"), b"\x1f\x8b"
_DAMAGED = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError, NotImplementedError)


def unpack(content: bytes, name: str, room_bytes: int) -> dict[str, bytes]:
    """By their names. Nothing is written to disk, so no name can lead anywhere."""
    try:
        if content.startswith(GZIP):
            return {"": _gunzip(content, name, room_bytes)}
        if content.count(b"PK\x01\x02") > MAX_PARTS:
            raise InputError(f"{name} holds more files than the limit of {MAX_PARTS:,}. Split it.")
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [member for member in archive.infolist() if not member.is_dir() and not _is_litter(member)]
            if sum(member.file_size for member in members) > room_bytes:
                raise _too_large(name)
            if any(member.flag_bits & 1 for member in members):
                raise InputError(f"{name} has a password. Unpack it, and give the files in it.")
            # Only these are unpacked piece by piece, so that a false size cannot fill the memory.
            if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
                raise InputError(f"{name} is packed in an unusual way. Unpack it, and give the files in it.")
            return {member.filename: archive.open(member).read(member.file_size + 1) for member in members}
    except _DAMAGED:
        raise InputError(f"{name} is a damaged archive or workbook. Download or save it again.") from None


def _gunzip(content: bytes, name: str, room_bytes: int) -> bytes:
    with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
        # Its size is known only by unpacking it, so that is first done without keeping anything.
        while file.read(1 << 20):
            if file.tell() > room_bytes:
                raise _too_large(name)
        file.seek(0)
        return file.read()


def _is_litter(member: zipfile.ZipInfo) -> bool:
    return member.filename.startswith("__MACOSX") or PurePosixPath(member.filename).name.startswith((".D", "._", "~$"))


def _too_large(name: str) -> InputError:
    return InputError(f"{name} unpacks to more than the limit of {MAX_UNPACKED_MB} MB. Split it into several files.")
