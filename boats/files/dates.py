"""From text cells to times. One reading holds for a whole column."""

import re
import warnings
from typing import Any

import pandas as pd

from boats.errors import InputError
from boats.files.options import ReadOptions

_NUMERIC = r"(\d{1,2})([./-]) ?(\d{1,2})[./-] ?(\d{4}|\d{2})(?:[ T,]+(.*))?"
# Forms that become ISO dates by moving their parts.
_REWRITES = {
    r"(\d{4})[./](\d{1,2})[./](\d{1,2})(.*)": lambda m: f"{m[1]}-{m[2]:0>2}-{m[3]:0>2}{m[4]}",
    r"(\d{4})[-./M](\d{1,2})": lambda m: f"{m[1]}-{m[2]:0>2}",
    r"(\d{1,2})[-./](\d{4})": lambda m: f"{m[2]}-{m[1]:0>2}",
    r"(\d{4})[-/ ]?[Qq]([1-4])": lambda m: f"{m[1]}-{3 * int(m[2]) - 2:02d}",
    r"[Qq]([1-4])[-/ ]?(\d{4})": lambda m: f"{m[2]}-{3 * int(m[1]) - 2:02d}",
}
_DAY_NAMES = ("%d %b %Y", "%b %d %Y", "%b %Y", "%Y %b", "%d %b %y", "%b %y", "%Y %b %d")
_CLOCKS = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p", " %H:%M:%S.%f")
_EXCEL_DAYS = (20_000, 75_000)  # 1954 to 2105


def _parse(texts: Any, form: str, utc: bool = False) -> pd.Series:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return pd.to_datetime(pd.Series(texts, dtype=object), format=form, errors="coerce", utc=utc)


def _best(texts: list[str], forms: Any) -> pd.Series:
    """The form that reads most of a sample. A bare date may stand for midnight among times."""
    sample = texts[:: len(texts) // 50 + 1]
    day = max(
        forms, key=lambda f: sum(_parse(sample, f + clock).notna().sum() for clock in _CLOCKS)
    )
    found = _parse(texts, day)
    for clock in _CLOCKS[1:]:
        if found.isna().any():
            found = found.astype("M8[us]").fillna(_parse(texts, day + clock).astype("M8[us]"))
    return found


def _excel(texts: list[str]) -> pd.Series:
    days = pd.to_numeric(pd.Series(texts).str.replace(",", "."), errors="coerce")
    seconds = (days.where(days.between(1, 130_000)) * 86400).round()
    return pd.Timestamp("1899-12-30") + pd.to_timedelta(seconds, unit="s")


def _from_numbers(texts: list[str], name: str, hints: ReadOptions) -> pd.Series:
    numbers = pd.to_numeric(pd.Series(texts).str.replace(",", "."), errors="coerce")
    whole = pd.Series([re.sub(r"[.,]0*$", "", text) for text in texts])
    if "week" in name.lower() and whole.str.fullmatch(r"(?:19|20)\d{4}").all():
        hints.say(f"Read {name!r} as ISO years and weeks.")
        return _parse(whole + "-1", "%G%V-%u")
    for digits, form in ((6, "%Y%m"), (8, "%Y%m%d"), (10, "%Y%m%d%H"), (12, "%Y%m%d%H%M")):
        if whole.str.fullmatch(rf"(?:1[89]|2[01])\d{{{digits - 2}}}").mean() > 0.9:
            if (dates := _parse(whole.where(whole.str.len() == digits), form)).notna().mean() > 0.9:
                hints.say(f"Read the numbers in {name!r} as dates like {form}.")
                return dates
            raise InputError(
                f"The times in {name!r} start with a year but are not all like {form}. Pass "
                "--date-format with their format, or --date-format integer."
            )
    if numbers.between(*_EXCEL_DAYS).mean() > 0.9:
        if not re.search("date|day|month|week|datum", name.lower()):
            raise InputError(
                f"The times in {name!r}, such as {texts[0]}, may be Excel dates or step numbers. "
                "Pass --date-format excel or --date-format integer."
            )
        hints.say(f"Read {name!r} as Excel dates; --date-format integer keeps the numbers.")
        return _excel(texts)
    return _integers(texts)


def _integers(texts: list[str]) -> pd.Series:
    found = [re.fullmatch(r"(-?\d{1,18})(?:[.,]0*)?", text) for text in texts]
    return pd.Series([int(match[1]) if match else None for match in found], dtype="Int64")


def _day_and_month(texts: list[str], name: str, hints: ReadOptions) -> pd.Series:
    parts = [re.fullmatch(_NUMERIC, text) for text in texts]
    found = [match for match in parts if match]
    order = hints.date_order
    if order is None:
        if found[0][2] == "-" and len(found[0][4]) == 2:
            raise InputError(
                f"The dates in {name!r}, such as {found[0][0]}, could start with the year, the "
                "day or the month. Pass --date-format, such as %y-%m-%d."
            )
        days_first, days_second = (sum(int(match[k]) > 12 for match in found) for k in (1, 3))
        order = "dmy" if days_first >= days_second else "mdy"
        if not days_first and not days_second and any(int(m[1]) != int(m[3]) for m in found):
            raise InputError(
                f"The dates in {name!r}, such as {found[-1][0]}, could have the day or the month "
                "first. Pass --date-order dmy or --date-order mdy."
            )
        hints.say(
            f"Read the dates in {name!r} with the {'day' if order == 'dmy' else 'month'} first."
        )
    plain = [f"{m[1]} {m[3]} {m[4]} {m[5] or ''}".strip() if m else "" for m in parts]
    start = "%d %m" if order == "dmy" else "%m %d"
    return _best(plain, [f"{start} %Y" if len(found[0][4]) == 4 else f"{start} %y"])


def _rewritten(text: str) -> str:
    for pattern, rewrite in _REWRITES.items():
        if match := re.fullmatch(pattern, text):
            return rewrite(match)
    return text


def _is_fiscal_year(text: str) -> bool:
    match = re.fullmatch(r"(\d{4})[-/](\d\d|\d{4})", text)
    return match is not None and str(int(match[1]) + 1).endswith(match[2])


def _read(texts: list[str], name: str, hints: ReadOptions) -> pd.Series:
    def mostly(pattern: str) -> bool:
        return 2 * sum(bool(re.fullmatch(pattern, text)) for text in texts) > len(texts)

    if hints.date_format in ("excel", "integer"):
        return _excel(texts) if hints.date_format == "excel" else _integers(texts)
    if hints.date_format:
        try:
            return _parse(texts, hints.date_format, "%z" in hints.date_format)
        except (ValueError, re.error) as error:
            raise InputError(f"--date-format is wrong: {error}.") from None
    if len(texts) > 1 and all(map(_is_fiscal_year, texts)):
        hints.say(f"Read {name!r} as years like {texts[0]}, each named after its start.")
        return _integers([text[:4] for text in texts])
    if mostly(r"(19|20)\d\d[.]\d\d"):
        return _parse(list(map(_rewritten, texts)), "ISO8601")
    if mostly(r"-?\d+([.,]\d*)?"):
        return _from_numbers(texts, name, hints)
    if mostly(_NUMERIC):
        return _day_and_month(texts, name, hints)
    if mostly(r"\d{4}-?W\d\d"):
        return _parse([text.replace("-", "") + "-1" for text in texts], "%GW%V-%u")
    if mostly(r".*[A-Za-z]{3}.*") and not mostly(r"\d{4}-\d\d-.*"):
        plain = [
            re.sub(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b", "", t)
            for t in texts
        ]
        plain = [
            " ".join(re.sub(r"([A-Za-z]{3})[A-Za-z]*\.?|[-/,]", r" \1 ", t).split()) for t in plain
        ]
        return _best(plain, _DAY_NAMES)
    zoned = [bool(re.search(r":\d\d(\.\d+)? ?(Z|UTC|[-+]\d\d(:?\d\d)?)$", text)) for text in texts]
    usual = 2 * sum(zoned) > len(zoned)
    iso = [
        _rewritten(t).replace(" UTC", "Z") if z == usual else ""
        for t, z in zip(texts, zoned, strict=True)
    ]
    iso = [text if re.match(r"\d{4}-\d", text) else "" for text in iso]
    if usual and all(re.search(r"[ T]00:00(:00)?[-+]", text) for text in iso):
        return _parse([text[:10] for text in iso], "ISO8601")  # local midnights are plain days
    return _parse(iso, "ISO8601", usual)


def convert(cells: pd.Series, hints: ReadOptions) -> pd.Series:
    """Dates, or whole numbers for plain years and step numbers."""
    codes, texts = pd.factorize(cells)
    times = _read(list(texts), str(cells.name), hints)
    if (bad := times.isna().to_numpy()[codes]).any():
        raise InputError(
            f"Line {cells.index[bad.argmax()]}: {cells.iloc[bad.argmax()]!r} in the column "
            f"{cells.name!r} is not a time like the others. Correct it, or pass --date-format."
        )
    times = times.dt.as_unit("us") if times.dtype.kind == "M" else times.astype("int64")
    return times.take(codes).set_axis(cells.index)


def looks_like_dates(cells: Any) -> bool:
    """Whether text is dates of some form, even if their reading is not settled."""
    texts = [str(text) for text in cells[:50]]
    if not all(re.search(r"\d", text) for text in texts):
        return False
    try:
        found = _read(texts, "", ReadOptions(date_order="dmy"))
    except InputError:
        return False
    return all(re.fullmatch(_NUMERIC, t) for t in texts) or (
        found.dtype.kind == "M" and found.notna().all()
    )
