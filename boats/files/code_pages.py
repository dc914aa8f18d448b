"""Tell Windows-1252 from the code pages that it would silently turn into nonsense."""

import contextlib
import re

from boats.errors import InputError

# What another code page looks like when read as Western: runs of accents, or signs inside words.
_GARBLED = re.compile(r"[À-ÿ]{3}|[¡-¯±´-¹»-¿ŸŽ‚ƒ„†‡ˆ‰‹˜›][^\W\d]|[^\W\d][£¥³¹¿Ÿ‚ƒ†‡ˆ‰˜]|[ÐÞðþ]")
# Chinese, Japanese and Korean take two bytes for a character, which read as two odd ones.
_RUN = re.compile(r"(?P<before>[A-Za-z]?)(?P<run>[^\x00-\x7f\xa0]{2,})(?=(?P<after>[A-Za-z]?))")
_BESIDE_WORDS = "€“”’»…–—®™"
_ACCENTS = re.compile("[À-ÖØ-öø-ÿŒœŠš]{1,2}")
_USUAL = ("gb18030", "cp950", "cp932", "cp949", "cp1251", "cp1250", "cp1252")
_CELL_BEYOND_ASCII = re.compile(r"[^,;\t|\r\n]{0,12}[^\x00-\x7f][^,;\t|\r\n]{0,12}")
_SAMPLE_BYTES = 2**16


def looks_western(text: str) -> bool:
    """Whether text that was read as Windows-1252 is likely to be what its writer meant."""
    if "\ufffd" in text or _GARBLED.search(text):
        return False
    return all(map(_is_part_of_a_word, _RUN.finditer(text)))


def _is_part_of_a_word(match: re.Match[str]) -> bool:
    """As in "Größe", "AÇÃO" or "Äänekoski"."""
    accents = match["run"].strip(_BESIDE_WORDS)
    if not accents:
        return True
    word = match["before"] + accents.replace("ß", "") + match["after"]
    has_plain_letter = bool(match["before"] or match["after"])
    starts_a_name = word.istitle() and bool(match["after"])
    has_usual_case = word.islower() or word.isupper() or starts_a_name or accents.endswith("ß")
    return has_plain_letter and has_usual_case and _ACCENTS.fullmatch(accents) is not None


def unknown(data: bytes, position: int) -> InputError:
    """The error for a byte that is not UTF-8. It shows readings for the user to choose from."""
    from charset_normalizer import from_bytes

    start = data.rfind(b"\n", 0, position) + 1
    sample = data[start : start + _SAMPLE_BYTES]
    sample = sample[: sample.rfind(b"\n") + 1] or sample
    likely = from_bytes(sample).best()
    readings: dict[str, str] = {}
    for name in (*_USUAL, likely.encoding) if likely else _USUAL:
        with contextlib.suppress(UnicodeError):
            cell = _CELL_BEYOND_ASCII.search(sample.decode(name))
            if cell:
                readings.setdefault(cell.group(), name)
    choices = ", ".join(f"{name} gives {text!r}" for text, name in readings.items())
    line = data.count(b"\n", 0, position) + 1
    return InputError(
        f"Line {line} is not UTF-8. Correct it, or name the file's code page with --encoding: "
        f"{choices or 'none of the usual ones fits'}."
    )
