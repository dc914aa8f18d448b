"""Read text as times in a format that is known. What does not fit it comes back missing."""

import re
import warnings
from collections.abc import Sequence

import pandas as pd

_NAMED_MONTH_FORMATS = ("%d %b %Y", "%b %d %Y", "%b %Y", "%Y %b", "%d %b %y", "%b %y", "%Y %b %d")
_TIMES_OF_DAY = (
    " %H:%M",
    " %H:%M:%S",
    " %I:%M %p",
    " %I:%M:%S %p",
    " %H:%M:%S.%f",
    " %H.%M.%S",
    " %H.%M",
)
_SAMPLE_SIZE = 50

_EXCEL_EPOCH = pd.Timestamp("1899-12-30")
_LAST_EXCEL_DAY = 130_000  # in 2255, shortly before pandas' nanoseconds run out
_SECONDS_PER_DAY = 86400

_YEAR_MONTH_DAY = re.compile(r"(?P<year>\d{4})[./](?P<month>\d\d?)[./](?P<day>\d\d?)(?P<rest>.*)")
_DOTTED_TIME = re.compile(r"(?<=\d[ T])\d\d\.\d\d(\.\d\d)?$")
_MONTHS = (
    re.compile(r"(?P<year>\d{4})[-./M](?P<month>\d\d?)"),
    re.compile(r"(?P<month>\d\d?)[-./](?P<year>\d{4})"),
)
_QUARTERS = (
    re.compile(r"(?P<year>\d{4})[-/ ]?[Qq](?P<quarter>[1-4])"),
    re.compile(r"[Qq](?P<quarter>[1-4])[-/ ]?(?P<year>\d{4})"),
)
_WEEKDAY_OR_ORDINAL = re.compile(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b")
_WORD_OR_SEPARATOR = re.compile(r"(?P<abbreviation>[A-Za-z]{3})[A-Za-z]*\.?|[-/,]")
_ENDS_IN_A_ZONE = re.compile(r":\d\d(\.\d+)? ?(Z|UTC|[-+]\d\d(:?\d\d)?)$")
_LOCAL_MIDNIGHT = re.compile(r"[ T]00:00(:00)?[-+]")
_STARTS_LIKE_ISO = re.compile(r"\d{4}-\d")


def parse(texts: Sequence[str] | pd.Series, date_format: str, utc: bool = False) -> pd.Series:
    """Times in one of `strptime`'s formats, or in "ISO8601"."""
    column = pd.Series(texts, dtype=object)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return pd.to_datetime(column, format=date_format, errors="coerce", utc=utc)


def with_any_time_of_day(texts: list[str], day_formats: Sequence[str]) -> pd.Series:
    """Use the format that reads most of a sample. A bare date among times stands for midnight."""
    sample = texts[:: len(texts) // _SAMPLE_SIZE + 1]

    def count_read(day_format: str) -> int:
        endings = ("", *_TIMES_OF_DAY)
        return sum(parse(sample, day_format + ending).notna().sum() for ending in endings)

    day_format = max(day_formats, key=count_read)
    times = parse(texts, day_format)
    for time_of_day in _TIMES_OF_DAY:
        if times.isna().any():
            more = parse(texts, day_format + time_of_day)
            times = times.astype("M8[us]").fillna(more.astype("M8[us]"))
    return times


def floats(texts: list[str]) -> pd.Series:
    """Numbers with either decimal mark."""
    return pd.to_numeric(pd.Series(texts).str.replace(",", "."), errors="coerce")


def integers(texts: list[str]) -> pd.Series:
    """Step numbers or plain years, which may be written like 12.0."""
    matches = [re.fullmatch(r"(?P<whole>-?\d{1,18})(?:[.,]0*)?", text) for text in texts]
    return pd.Series([int(match["whole"]) if match else None for match in matches], dtype="Int64")


def excel(texts: list[str]) -> pd.Series:
    """Excel's counts of days, to the nearest second."""
    days = floats(texts)
    seconds = (days.where(days.between(1, _LAST_EXCEL_DAY)) * _SECONDS_PER_DAY).round()
    return _EXCEL_EPOCH + pd.to_timedelta(seconds, unit="s")


def iso_weeks(texts: list[str]) -> pd.Series:
    """The Mondays of weeks like 2024-W05."""
    return parse([text.replace("-", "") + "-1" for text in texts], "%GW%V-%u")


def named_months(texts: list[str]) -> pd.Series:
    """Dates like "Jan-24" or "Monday, 1st January 2024"."""
    plain = []
    for text in texts:
        text = _WEEKDAY_OR_ORDINAL.sub("", text)
        text = _WORD_OR_SEPARATOR.sub(r" \g<abbreviation> ", text)
        plain.append(" ".join(text.split()))
    return with_any_time_of_day(plain, _NAMED_MONTH_FORMATS)


def as_iso(text: str) -> str:
    """Rewrite a form that becomes an ISO date by moving its parts, such as 1/2024 or Q1 2024."""
    text = _DOTTED_TIME.sub(lambda time: time[0].replace(".", ":"), text)
    date = _YEAR_MONTH_DAY.fullmatch(text)
    if date:
        return f"{date['year']}-{date['month']:0>2}-{date['day']:0>2}{date['rest']}"
    for pattern in _MONTHS:
        date = pattern.fullmatch(text)
        if date:
            return f"{date['year']}-{date['month']:0>2}"
    for pattern in _QUARTERS:
        date = pattern.fullmatch(text)
        if date:
            first_month = 3 * (int(date["quarter"]) - 1) + 1
            return f"{date['year']}-{first_month:02d}"
    return text


def iso(texts: list[str]) -> pd.Series:
    """ISO dates and their near relatives. All have a time zone or none has, as most do."""
    has_zone = [bool(_ENDS_IN_A_ZONE.search(text)) for text in texts]
    most_have_zones = sum(has_zone) > len(texts) / 2
    plain = []
    for text, zoned in zip(texts, has_zone, strict=True):
        text = as_iso(text).replace(" UTC", "Z")
        fits = zoned == most_have_zones and _STARTS_LIKE_ISO.match(text)
        plain.append(text if fits else "")
    if most_have_zones and all(_LOCAL_MIDNIGHT.search(text) for text in plain):
        days = [text[: len("yyyy-mm-dd")] for text in plain]  # local midnights are plain days
        return parse(days, "ISO8601")
    return parse(plain, "ISO8601", utc=most_have_zones)
