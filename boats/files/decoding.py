"""From bytes to text."""

import codecs
import gzip
import re
import zlib

from boats.errors import InputError
from boats.files.options import ReadOptions

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What another code page looks like when read as Western: runs of accents, or signs inside words.
_GARBLED = re.compile(r"[À-ÿ]{3}|[¡-¯±´-¹»-¿ŸŽ‚ƒ„†‡ˆ‰‹˜›][^\W\d]|[^\W\d][£¥³¹¿Ÿ‚ƒ†‡ˆ‰˜]|[ÐÞðþ]")


def unzipped(data: bytes) -> bytes:
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"The gzip file is damaged or cut short: {error}.") from None


def _guess(data: bytes, hints: ReadOptions) -> str:
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > len(data[:2000]) / 5:
        return data.decode("utf-16-le" if odd > even else "utf-16-be")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    text = data.decode("cp1252", errors="replace")
    if "\ufffd" not in text and not _GARBLED.search(text):
        hints.say("The file is not UTF-8. Read it as Windows-1252; --encoding sets another.")
        return text
    from charset_normalizer import from_bytes

    likely = from_bytes(data[: 2**20]).best()
    example = likely.encoding if likely else "cp1250"
    raise InputError(f"Line {line} is not UTF-8. Name the code page, such as --encoding {example}.")


def decode(data: bytes, hints: ReadOptions) -> str:
    """The text, with \\n for every line end."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = marked or hints.encoding
    try:
        text = data.decode(encoding) if encoding else _guess(data, hints)
    except (UnicodeError, LookupError) as error:
        raise InputError(f"Cannot decode the file: {error}. Check --encoding.") from None
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"Line {line} has a NUL byte. boats reads text, Parquet and Excel.")
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text
