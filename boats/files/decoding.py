"""From bytes to text."""

import codecs
import gzip
import io
import re
import zlib

from boats.errors import InputError
from boats.files import code_pages, limits
from boats.files.options import ReadOptions

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
GZIP = b"\x1f\x8b"  # the bytes that such a file starts with
_SAMPLE_FOR_UTF_16 = 2000


def unzipped(data: bytes) -> bytes:
    """The content of a gzip file. Any other file comes back as it is."""
    if not data.startswith(GZIP):
        return data
    try:
        return limits.read_stream(gzip.GzipFile(fileobj=io.BytesIO(data)), packed_size=len(data))
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"The gzip file is damaged or cut short: {error}.") from None


def _unmarked_utf_16(data: bytes) -> str | None:
    """Which UTF-16 the data is in, if any: in Latin text, every other byte is then 0."""
    sample = data[:_SAMPLE_FOR_UTF_16]
    zeros_first = sample[::2].count(0)
    zeros_second = sample[1::2].count(0)
    if max(zeros_first, zeros_second) <= len(sample) / 5:
        return None
    return "utf-16-le" if zeros_second > zeros_first else "utf-16-be"


def _decode_unknown(data: bytes, options: ReadOptions) -> str:
    """Try UTF-8, and then Windows-1252 if that gives likely text."""
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        position = error.start
        if error.reason == "unexpected end of data" and not data[:position].isascii():
            raise InputError("The file is cut off in the middle of a character.") from None
    text = data.decode("cp1252", errors="replace")
    if code_pages.looks_western(text):
        options.say("The file is not UTF-8. Read it as Windows-1252; --encoding sets another.")
        return text
    raise code_pages.unknown(data, position)


def encoding_of(data: bytes, given: str | None = None) -> str | None:
    """The encoding that the bytes show, if any. Only a byte order mark overrules a given one."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    return marked or given or _unmarked_utf_16(data)


def decode(data: bytes, options: ReadOptions) -> str:
    """The text, with \\n for every line end."""
    encoding = encoding_of(data, options.encoding)
    try:
        text = data.decode(encoding) if encoding else _decode_unknown(data, options)
    except (UnicodeError, LookupError) as error:
        raise InputError(f"Cannot decode the file: {error}. Check --encoding.") from None
    text = text.lstrip("\ufeff").rstrip("\x1a")  # a second byte order mark; DOS's end of file
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"Line {line} has a NUL byte. boats reads text, Parquet and Excel.")
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text
