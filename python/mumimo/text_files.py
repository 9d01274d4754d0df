# SPDX-License-Identifier: GPL-3.0-or-later
"""Text files, however an editor or a spreadsheet saved them."""

import codecs
import os
import re
import stat

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BINARY = re.compile(r"[\x00-\x08\x0e-\x1f]")


def _stated_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero that goes with each ASCII character.
    even, odd = data[::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode(data: bytes) -> str:
    if encoding := _stated_encoding(data):
        return data.decode(encoding)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def read_text(path: str | os.PathLike[str], most_bytes: int) -> str:
    """A file's text, with "\\n" for every line end and no byte-order mark.

    It reads UTF-8, UTF-16 and UTF-32. Anything else is taken as Windows-1252: a file does not say
    which code page it is in, and all of them agree on ASCII, so only other letters can be wrong.

    Raises:
        ValueError: naming the file, if it is unreadable, not text, or over `most_bytes`.
    """
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            raise ValueError(f"{path} is not a regular file")
        with open(path, "rb") as file:
            data = file.read(most_bytes + 1) if status.st_size <= most_bytes else None
        if data is None or len(data) > most_bytes:
            raise ValueError(f"{path} is too large: the limit is {most_bytes:,} bytes")
        text = _decode(data).lstrip("\ufeff").removesuffix("\x1a")  # DOS's end of file
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from error
    except UnicodeDecodeError as error:
        raise ValueError(
            f"{path} is not text: it starts as {error.encoding}, but byte {error.start} is not. "
            "Save it as UTF-8."
        ) from error
    if _BINARY.search(text):
        raise ValueError(f"{path} is not text: it holds control characters")
    return re.sub(r"\r{0,2}\n|\r", "\n", text)  # Windows writes a CRLF in text mode as CR CR LF
