"""A comment with a checksum of the rest of a text, by which pepc knows that nobody has edited its output."""

import hashlib
import re

_WORDS = "pepc replaces this file only while it is unedited; checksum"
_SEAL = re.compile(rf"\n[^\w\n]{{0,10}}{_WORDS} ([0-9a-f]{{8}})[^\w\n]{{0,4}}(?=\n|\Z)")
# How a text starts, and how its format writes a comment. The seal follows that start.
_COMMENTS = (
    (r"%.*(?:\n%.*)*", "% {}"),
    (r"--.*(?:\n--.*)*", "-- {}"),
    (r'".*(?:\n".*)*', '"{}'),
    (r"<!DOCTYPE html>|<\?xml.*", "<!-- {} -->"),
)


def as_text(data: bytes) -> str:
    """Enough to find ASCII marks in, whatever encoding and line ends a shell or a spreadsheet gave the file."""
    text = data.replace(b"\0", b"").decode("latin-1").lstrip("\xef\xbb\xbf\xff\xfe")
    return text.replace("\r\n", "\n").replace("\r", "\n").strip()


def sealed(content: str, kind: str) -> str:
    """JSON has no comments, and stays as it is. Markdown and plain text get the seal as their last line."""
    text = as_text(content.encode())
    if content.startswith("{") or is_intact(text, kind):
        return content
    words = f"{_WORDS} {_checksum(text, kind)}"
    for start, comment in _COMMENTS:
        if head := re.match(start, content):
            return f"{head[0]}\n{comment.format(words)}{content[head.end() :]}"
    last = f"[//]: # ({words})" if content.startswith("## ") else f"({words})"
    return f"{content.rstrip()}\n\n{last}\n"


def has_seal(text: str) -> bool:
    return _WORDS in text


def is_intact(text: str, kind: str) -> bool:
    """Whether the text, as `as_text` gives it, is just what was sealed as this kind."""
    seals = list(_SEAL.finditer(text)) if has_seal(text) else []
    # A spec that the text quotes may hold a seal too, but that is neither the first nor the last.
    return any(s[1] == _checksum(text[: s.start()] + text[s.end() :], kind) for s in seals[:1] + seals[1:][-1:])


def _checksum(text: str, kind: str) -> str:
    return hashlib.sha256(f"{kind}\n{text.strip()}".encode()).hexdigest()[:8]
