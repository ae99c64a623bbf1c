"""Output files. A failed or interrupted write leaves what was there before."""

import contextlib
import os
import stat

from pepc.errors import PepcError


def write_file(path: str | os.PathLike[str], content: str | bytes) -> None:
    data = content.encode("utf-8") if isinstance(content, str) else content
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            with open(path, "wb") as file:  # A pipe or a device cannot be replaced.
                file.write(data)
        else:
            _replace(os.path.realpath(path), data)
    except (OSError, ValueError) as error:
        raise PepcError(f"cannot write {os.fspath(path)}: {getattr(error, 'strerror', None) or error}") from None


def require_writable(path: str | os.PathLike[str]) -> None:
    """Refuse before long work what would fail after it."""
    folder = os.path.dirname(os.path.abspath(path))
    if os.path.isdir(path):
        raise PepcError(f"cannot write {os.fspath(path)}: it is a folder")
    if not os.path.isdir(folder):
        raise PepcError(f"cannot write {os.fspath(path)}: its folder does not exist")
    if not os.access(path if os.path.exists(path) else folder, os.W_OK):
        raise PepcError(f"cannot write {os.fspath(path)}: permission denied")


def _replace(target: str, data: bytes) -> None:
    temporary = os.path.join(os.path.dirname(target), f".pepc-{os.urandom(6).hex()}.tmp")
    try:
        with open(temporary, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if os.path.exists(target):
            os.chmod(temporary, stat.S_IMODE(os.stat(target).st_mode))
        os.replace(temporary, target)
    finally:
        with contextlib.suppress(FileNotFoundError):
            os.unlink(temporary)
