"""The one place that writes files. No output replaces an edited file or one of another kind, or loses one."""

import contextlib
import os
import stat
import time
from pathlib import Path

from pepc.errors import PepcError
from pepc.output.file_kinds import KINDS, TELLING_SUFFIXES, Kind, as_text, has_seal

_MOST_READ = 1 << 26
_RETRY_SECONDS = (0.05, 0.1, 0.2, 0.4, 0.8)


class FileInUse(PepcError):
    """Windows does not replace a file that another program has open."""


def write_file(path: str | os.PathLike[str], content: str | bytes, kind: Kind) -> None:
    require_writable(path, kind)
    data = kind.sealed(content).encode("utf-8") if isinstance(content, str) else content
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            with open(path, "wb") as file:  # A pipe or a device cannot be replaced.
                file.write(data)
        else:
            _replace(os.path.realpath(path), data)
    except (OSError, ValueError) as error:
        raise _refusal(path, getattr(error, "strerror", None) or error) from None


def require_writable(path: str | os.PathLike[str], kind: Kind) -> None:
    """Refuse before long work what `write_file` would refuse after it."""
    suffix_of(path, kind)
    try:
        folder = os.path.dirname(os.path.realpath(path))
        if os.path.isdir(path):
            raise _refusal(path, "it is a folder")
        if Path(path).is_block_device():
            raise _refusal(path, "it is a disk")
        if not os.path.exists(path) and not os.path.isdir(folder):
            raise _refusal(path, "its folder does not exist")
        if not os.access(path if os.path.exists(path) else folder, os.W_OK):
            raise _refusal(path, "permission denied")
        if os.path.isfile(path):
            _require_same_kind(path, kind)
    except (OSError, ValueError) as error:
        raise _refusal(path, getattr(error, "strerror", None) or error) from None


def suffix_of(path: str | os.PathLike[str], kind: Kind) -> str:
    """The suffix of the name in lower case, if it suits the kind."""
    suffix = Path(path).suffix.lower()
    if suffix in kind.suffixes or (kind.other_suffixes and suffix not in TELLING_SUFFIXES):
        return suffix
    *others, last = kind.suffixes
    endings = f"{', '.join(others)} or {last}" if others else last
    cause = f"the name of {kind.name} ends in {endings}"
    if suffix == ".pep":
        cause = f"a .pep file is a spec; {cause}"
    elif suffix in (".pdf", ".ps", ".dvi") and ".tex" in kind.suffixes:
        cause += f"; for a PDF, write {Path(path).with_suffix('.tex')} and run pdflatex on it"
    raise _refusal(path, cause)


def _require_same_kind(path: str | os.PathLike[str], kind: Kind) -> None:
    with open(path, "rb") as file:
        data = file.read(_MOST_READ)
        data += file.read() if b"pepc" in data[:1000] else b""  # Its checksum covers all of it.
    text = as_text(data)
    if not data.strip() or kind.recognizes(text):
        return
    found = next((f"{other.name}, " for other in KINDS if other.recognizes(text)), None)
    cause = f"it holds {found}not {kind.name}" if found else f"it exists, and is not {kind.name} as pepc writes one"
    if not found and has_seal(text):
        cause = "it has been edited since pepc wrote it"
    raise _refusal(path, f"{cause}; it is left as it is, so delete it or write to another file")


def _refusal(path: str | os.PathLike[str], cause: object) -> PepcError:
    return PepcError(f"cannot write {os.fspath(path)}: {cause}")


def _replace(target: str, data: bytes) -> None:
    temporary = os.path.join(os.path.dirname(target), f".pepc-{os.urandom(6).hex()}.tmp")
    try:
        with open(temporary, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if os.path.exists(target):
            os.chmod(temporary, stat.S_IMODE(os.stat(target).st_mode))
        _move(temporary, target)
    finally:
        with contextlib.suppress(FileNotFoundError):
            os.unlink(temporary)


def _move(temporary: str, target: str) -> None:
    """A virus scanner or an indexer holds a file only for a moment."""
    for pause in (0, *_RETRY_SECONDS):
        time.sleep(pause)
        with contextlib.suppress(PermissionError):
            return os.replace(temporary, target)
    raise FileInUse(f"cannot write {target}: it may not be replaced; if another program has it open, close it there")
