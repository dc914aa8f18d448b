"""Decide how a column of text is read as times. One reading holds for the whole column."""

import re
from collections.abc import Sequence

import pandas as pd

from boats.errors import InputError
from boats.files import date_formats
from boats.files.options import ReadOptions

SAMPLE_CELLS = 50  # enough to tell whether a column holds dates

# Like 31/01/2024 or 1.31.24, where either of the first two numbers may be the day.
_DAY_AND_MONTH = re.compile(
    r"(?P<first>\d{1,2})(?P<separator>[./-]) ?(?P<second>\d{1,2})[./-] ?(?P<year>\d{4}|\d{2})"
    r"(?:[ T,]+(?P<time>.*))?"
)
_FISCAL_YEAR = re.compile(r"(?P<start>\d{4})[-/](?P<end>\d\d|\d{4})")
_YEAR_DOT_MONTH = re.compile(r"(19|20)\d\d[.]\d\d")
_NUMBER = re.compile(r"-?\d+([.,]\d*)?")
_ISO_WEEK = re.compile(r"\d{4}-?W\d\d")
_HAS_A_WORD = re.compile(r".*[A-Za-z]{3}.*")
_ISO_DATE = re.compile(r"\d{4}-\d\d-.*")

_FORMAT_BY_DIGITS = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M"}
_LIKELY_EXCEL_DAYS = (20_000, 75_000)  # 1954 to 2105
_NEARLY_ALL = 0.9
_LAST_MONTH = 12
# How far a spreadsheet's sums of fractions of a day may drift from a whole minute or second.
_DRIFT = {"min": pd.Timedelta(milliseconds=50), "s": pd.Timedelta(milliseconds=2)}


def convert(cells: pd.Series, options: ReadOptions) -> pd.Series:
    """Dates, or whole numbers for plain years and step numbers."""
    codes, texts = pd.factorize(cells)
    times = _read(list(texts), str(cells.name), options)
    unread = times.isna().to_numpy()[codes]
    if unread.any():
        row = unread.argmax()
        if not cells.iloc[row]:
            raise InputError(
                f"Line {cells.index[row]} has no time in the column {cells.name!r}. Give it one, "
                "or remove the row if it holds totals."
            )
        raise InputError(
            f"Line {cells.index[row]}: {cells.iloc[row]!r} in the column "
            f"{cells.name!r} is not a time like the others. Correct it, or pass --date-format."
        )
    if times.dtype.kind == "M":
        times = _without_drift(times.dt.as_unit("us"), str(cells.name), options)
    else:
        times = times.astype("int64")
    return times.take(codes).set_axis(cells.index)


def _without_drift(times: pd.Series, name: str, options: ReadOptions) -> pd.Series:
    """A formula that adds 1/24 gives 10:59:59.999. Times that all lie so close are rounded."""
    for unit, allowed in _DRIFT.items():
        rounded = times.dt.round(unit)
        drift = (times - rounded).abs().max()
        if drift == pd.Timedelta(0):
            break
        if drift <= allowed:
            options.say(f"Rounded the times in {name!r} that were a fraction of a second out.")
            return rounded
    return times


def looks_like_dates(cells: Sequence[object]) -> bool:
    """Whether text is dates of some form, even if their reading is not settled."""
    texts = [str(cell) for cell in cells[:SAMPLE_CELLS]]
    if not all(re.search(r"\d", text) for text in texts):
        return False
    try:
        times = _read(texts, "", ReadOptions(date_order="dmy"))
    except InputError:
        return False
    if all(_DAY_AND_MONTH.fullmatch(text) for text in texts):
        return True
    return times.dtype.kind == "M" and bool(times.notna().all())


def _read(texts: list[str], name: str, options: ReadOptions) -> pd.Series:
    """Read the distinct cells of the column `name` in the form that most of them have."""

    def mostly(pattern: re.Pattern[str]) -> bool:
        return sum(bool(pattern.fullmatch(text)) for text in texts) > len(texts) / 2

    if options.date_format:
        return _in_given_format(texts, options.date_format)
    if len(texts) > 1 and all(map(_is_fiscal_year, texts)):
        options.say(f"Read {name!r} as years like {texts[0]}, each named after its start.")
        return date_formats.integers([text[: len("yyyy")] for text in texts])
    if mostly(_YEAR_DOT_MONTH):
        return date_formats.parse([date_formats.as_iso(text) for text in texts], "ISO8601")
    if mostly(_NUMBER):
        return _from_numbers(texts, name, options)
    if mostly(_DAY_AND_MONTH):
        return _from_day_and_month(texts, name, options)
    if mostly(_ISO_WEEK):
        return date_formats.iso_weeks(texts)
    if mostly(_HAS_A_WORD) and not mostly(_ISO_DATE):
        return date_formats.named_months(texts)
    return date_formats.iso(texts)


def _in_given_format(texts: list[str], date_format: str) -> pd.Series:
    if date_format == "excel":
        return date_formats.excel(texts)
    if date_format == "integer":
        return date_formats.integers(texts)
    try:
        return date_formats.parse(texts, date_format, utc="%z" in date_format)
    except (ValueError, re.error) as error:
        raise InputError(f"--date-format is wrong: {error}.") from None


def _is_fiscal_year(text: str) -> bool:
    """Whether it is two years in a row, like 2009-10."""
    years = _FISCAL_YEAR.fullmatch(text)
    return years is not None and str(int(years["start"]) + 1).endswith(years["end"])


def _from_numbers(texts: list[str], name: str, options: ReadOptions) -> pd.Series:
    """Numbers may be dates without separators, Excel's counts of days, or step numbers."""
    digits = pd.Series([re.sub(r"[.,]0*$", "", text) for text in texts])
    if "week" in name.lower() and digits.str.fullmatch(r"(?:19|20)\d{4}").all():
        options.say(f"Read {name!r} as ISO years and weeks.")
        return date_formats.parse(digits + "-1", "%G%V-%u")
    for length, date_format in _FORMAT_BY_DIGITS.items():
        starts_with_a_year = digits.str.fullmatch(rf"(?:1[89]|2[01])\d{{{length - 2}}}")
        if starts_with_a_year.mean() > _NEARLY_ALL:
            candidates = digits.where(digits.str.len() == length)
            return _from_digits(candidates, date_format, name, options)
    if date_formats.floats(texts).between(*_LIKELY_EXCEL_DAYS).mean() > _NEARLY_ALL:
        if not re.search("date|day|month|week|datum", name.lower()):
            raise InputError(
                f"The times in {name!r}, such as {texts[0]}, may be Excel dates or step numbers. "
                "Pass --date-format excel or --date-format integer."
            )
        options.say(f"Read {name!r} as Excel dates; --date-format integer keeps the numbers.")
        return date_formats.excel(texts)
    return date_formats.integers(texts)


def _from_digits(digits: pd.Series, date_format: str, name: str, options: ReadOptions) -> pd.Series:
    """Dates without separators, like 20240131."""
    dates = date_formats.parse(digits, date_format)
    if dates.notna().mean() <= _NEARLY_ALL:
        raise InputError(
            f"The times in {name!r} start with a year but are not all like {date_format}. Pass "
            "--date-format with their format, or --date-format integer."
        )
    options.say(f"Read the numbers in {name!r} as dates like {date_format}.")
    return dates


def _from_day_and_month(texts: list[str], name: str, options: ReadOptions) -> pd.Series:
    matches = [_DAY_AND_MONTH.fullmatch(text) for text in texts]
    dates = [match for match in matches if match]
    order = options.date_order
    if order is None:
        order = _guess_order(dates, name)
        leading = "day" if order == "dmy" else "month"
        options.say(f"Read the dates in {name!r} with the {leading} first.")
    day_and_month = "%d %m" if order == "dmy" else "%m %d"
    year = "%Y" if len(dates[0]["year"]) == len("yyyy") else "%y"
    spaced = r"\g<first> \g<second> \g<year> \g<time>"
    plain = [match.expand(spaced).strip() if match else "" for match in matches]
    return date_formats.with_any_time_of_day(plain, [f"{day_and_month} {year}"])


def _guess_order(dates: list[re.Match[str]], name: str) -> str:
    """Either "dmy" or "mdy", told by the numbers that are too large to be a month."""
    if dates[0]["separator"] == "-" and len(dates[0]["year"]) == len("yy"):
        raise InputError(
            f"The dates in {name!r}, such as {dates[0].group()}, could start with the year, the "
            "day or the month. Pass --date-format, such as %y-%m-%d."
        )
    days_first = sum(int(date["first"]) > _LAST_MONTH for date in dates)
    days_second = sum(int(date["second"]) > _LAST_MONTH for date in dates)
    order_matters = any(int(date["first"]) != int(date["second"]) for date in dates)
    if order_matters and not days_first and not days_second:
        raise InputError(
            f"The dates in {name!r}, such as {dates[-1].group()}, could have the day or the month "
            "first. Pass --date-order dmy or --date-order mdy."
        )
    return "dmy" if days_first >= days_second else "mdy"
