"""Files as people save them become plain text."""

import codecs
import sys
from pathlib import Path

from pepc.errors import PepcError, Source, Span
from pepc.limits import Limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
# One character for one, so that columns stay right.
_PASTED = str.maketrans(
    dict.fromkeys(
        "\u00a0\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u200b\u202f\u2060\u3000\ufeff\f\x1a", " "
    )
    | dict.fromkeys("−–‐‑", "-")
    | dict.fromkeys("·×⋅∗∙", "*")
    | dict.fromkeys("÷∕", "/")
    | dict.fromkeys("“”„", '"')
    | dict.fromkeys("‘’", "'")
    | dict.fromkeys("\r\x85\u2028\u2029", "\n")
)
STORED_FILE_FACTOR = 100


def read_bytes(path: str | Path, limits: Limits, factor: int = 1) -> bytes:
    """The content of a file, or of standard input for `-`. No more is read than `factor` times the limit."""
    most = limits.file_size * factor + 1
    try:
        if str(path) == "-":
            data = sys.stdin.buffer.read(most)
        else:
            with open(path, "rb") as file:
                data = file.read(most)
    except (OSError, ValueError) as error:
        raise PepcError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    limits.enforce("file_size", len(data) / factor, f"{path} is larger than {most - 1} bytes")
    return data


def decode(data: bytes, name: str) -> tuple[str, bool]:
    """The text, and whether its encoding is certain. What is no Unicode is read as Windows-1252, a guess."""
    encoding = "utf-8"
    for mark, marked in _MARKS:
        if data.startswith(mark):
            data, encoding = data[len(mark) :], marked
            break
    else:
        even, odd = data[0::2].count(0), data[1::2].count(0)
        if max(even, odd) > len(data) // 8:
            encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return data.decode(encoding), True
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise PepcError(f"{name} is damaged at byte {error.start}: it is not valid {encoding}") from None
        return data.decode("cp1252", errors="replace"), False


def spec_source(content: str | bytes, name: str, limits: Limits) -> Source:
    """The text of a spec, with one kind of line end and pasted look-alikes replaced."""
    limits.enforce("file_size", len(content), f"{name} has {len(content)} characters")
    text, certain = (content, True) if isinstance(content, str) else decode(content, name)
    text = text.encode("utf-8", errors="replace").decode().replace("\r\n", "\n").replace("\r", "\n")
    if not certain:
        _require_ascii_code(Source(name, text))
    return Source(name, text.removeprefix("\ufeff").translate(_PASTED))


def _require_ascii_code(source: Source) -> None:
    """Comments may be in any code page. Code may not, since its meaning would depend on the guess."""
    start = 0
    for line in source.text.split("\n"):
        for offset, character in enumerate(line.partition("#")[0]):
            if not character.isascii() and character != "\u00a0":
                cause = "the file is not UTF-8, so this character is ambiguous; save the file as UTF-8"
                raise PepcError(cause, Span(source, start + offset, start + offset + 1))
        start += len(line) + 1
