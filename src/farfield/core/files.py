"""Where files live, and how they are read and written safely."""

import codecs
import hashlib
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs

from farfield.core.errors import InputError

LIBRARY = Path(__file__).parent.parent / "library"


def cache_folder() -> Path:
    chosen = os.environ.get("FARFIELD_CACHE")
    return Path(chosen).expanduser() if chosen else platformdirs.user_cache_path("farfield")


def library_names(kind: str) -> list[str]:
    """The built-in `cases`, `mechanisms` or `substances`."""
    return sorted(path.stem for path in (LIBRARY / kind).glob("*.toml"))


@contextmanager
def appearing(path: Path) -> Iterator[Path]:
    """Give a temporary path that is renamed to `path` once whole, so no reader sees half a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with appearing(path) as temporary:
        temporary.write_bytes(text.encode())


def read_text(path: Path) -> str:
    """Read a text file however an editor saved it. Bytes that are not Unicode are read as Windows-1252."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in content[:2]:
        encodings = ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    raise InputError(f"{path}: is not text in a known encoding. Save it as UTF-8.")


def checksum(path: Path) -> str:
    with path.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()
