import csv
import gzip
import io

import numpy as np
import pandas as pd
import pytest

from boats import InputError
from boats.files import reading
from boats.files.options import ReadOptions
from boats.files.roles import Wanted
from boats.files.writing import write_csv

CLEAN = pd.DataFrame(
    {
        "unique_id": ["007", "007", "NA", "Zürich"],
        "ds": pd.to_datetime(["2024-01-02", "2024-01-31", "2024-02-01", "2024-02-01"]).as_unit(
            "us"
        ),
        "y": [1234.5, np.nan, -2.25, 1e6],
        "gam": [0.5, 7.0, np.nan, 3.0],
    }
)
TEXT = CLEAN.to_csv(index=False)


def parse(data, job="combine", **options):
    data = data.encode() if isinstance(data, str) else data
    return reading.parse(data, Wanted(job, find_experts=job == "combine"), ReadOptions(**options))


def saved(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


FORMS = {
    **{
        name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "gzip": gzip.compress(TEXT.encode()),
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "tabs": CLEAN.to_csv(index=False, sep="\t"),
    "decimal commas": CLEAN.to_csv(index=False, sep=";", decimal=","),
    "thousands": CLEAN.to_csv(index=False, float_format="{:,.2f}".format),
    "dots for thousands": CLEAN.to_csv(index=False, sep=";", decimal=",").replace("1234", "1.234"),
    "title": "Sales, by shop\nExported,2024\n\n" + TEXT.replace("\nNA", "\n\n,,,\n  \nNA"),
    "padded title": "Sales;;;\n;;;\n" + CLEAN.to_csv(index=False, sep=";"),
    "index": CLEAN.to_csv(),
    "header case": TEXT.replace("unique_id,ds,y,gam", " Unique ID , DS,Y , gam"),
    "trailing commas": TEXT.replace("\n", ",\n"),
    "joined files": CLEAN[:2].to_csv(index=False) + CLEAN[2:].to_csv(index=False),
    **{mark: CLEAN.to_csv(index=False, na_rep=mark) for mark in ("NA", "N/A", "#N/A", "-")},
    **{
        form: CLEAN.to_csv(index=False, date_format=form)
        for form in (
            "%d.%m.%Y",
            "%m/%d/%Y",
            "%d/%m/%y",
            "%Y%m%d",
            "%d-%b-%Y",
            "%B %d, %Y",
            "%Y/%m/%d",
            "%m/%d/%Y %I:%M %p",
        )
    },
    "excel": saved(lambda file: CLEAN.to_excel(file, startrow=2, startcol=1)),
    "parquet": saved(CLEAN.set_index("ds").to_parquet),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_file(form):
    pd.testing.assert_frame_equal(parse(FORMS[form]).frame[CLEAN.columns], CLEAN)
    assert parse(FORMS[form]).frame.shape == CLEAN.shape


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("Jan 2024", "Apr 2024"),
        ("2024-Q1", "2024-Q2"),
        ("Q1 2024", "Q2 2024"),
        ("202401", "202404"),
        ("2024-01", "2024-04"),
        ("1/2024", "4/2024"),
        ("45292", "45383"),
        ("Jan-24", "Apr-24"),
        ("2024-W01", "2024-W14"),
    ],
)
def test_months_quarters_and_excel_dates(first, second):
    times = parse(f"date,y\n{first},1\n{second},2", "forecast").frame["date"]
    assert times.astype(str).tolist() == ["2024-01-01", "2024-04-01"]


@pytest.mark.parametrize(
    ("text", "flag", "options", "expected"),
    [
        (
            "ds,y\n01/02/2024,1",
            "--date-order",
            {"date_order": "mdy"},
            [pd.Timestamp("2024-01-02"), 1],
        ),
        ("ds;y\n2024;1.234", "--decimal", {"decimal": ","}, [2024, 1234]),
        ("ds\ty\n2024\t1,234", "--decimal", {"decimal": ","}, [2024, 1.234]),
        ("ds,y\n45292,1", "--date-format", {"date_format": "integer"}, [45292, 1]),
        (
            "unique_id,ds,y\nМосква,1,2".encode("cp1251"),
            "--encoding",
            {"encoding": "cp1251"},
            ["Москва", 1, 2],
        ),
    ],
)
def test_what_is_ambiguous_names_the_flag_that_settles_it(text, flag, options, expected):
    with pytest.raises(InputError, match=flag):
        parse(text, "forecast")
    assert parse(text, "forecast", **options).frame.iloc[0].tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Title\n\n" + TEXT.replace("7.0", "7.O"), "Line 5: '7.O' in the column 'gam'"),
        (TEXT.replace("007,2024-01-02", '"0\n7",2024-01-02').replace("3.0", "x"), "Line 6: 'x'"),
        (TEXT.replace("2024-01-31", "2024-02-31"), "Line 3: '2024-02-31'"),
        (TEXT.replace("0.5", "TRUE"), "Line 2: 'TRUE'"),
        (TEXT.replace(",7.0", ""), "Line 3 has 3 cell"),
        (TEXT + "007,2024-01-02,1,2", "lines 2 and 6"),
        (TEXT.replace("gam", "y"), "'y' twice"),
        ("date,sales,demand,a\n2024-01-01,1,2,3", "'sales' or 'demand'.*--target-col"),
        ("ds,y,a\n13/01/2024,1,1\n01/14/2024,1,1", "Line 3"),
        (FORMS["gzip"][:-9], "cut short"),
        (FORMS["parquet"][:-9], "Parquet"),
        ("", "empty"),
    ],
    # Bytes may hold a time stamp, and every test process must arrive at the same names.
    ids=lambda value: "bytes" if isinstance(value, bytes) else None,
)
def test_a_fault_is_named_with_its_line(text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


def test_usual_names_are_chosen_aloud():
    said = []
    table = parse("SKU,Date,Value,Colour\n1,2024-01-01,5,red", "forecast", say=said.append)
    assert table.names == {"id_col": ["SKU"], "time_col": "Date", "target_col": "Value"}
    assert said == ["Took 'SKU' as the id, 'Date' as the time, 'Value' as the target."]


@pytest.mark.parametrize(
    "text",
    [
        "month,a,b\n2024-01,1,4\n2024-02,2,5\n2024-03,3,6",
        "unique_id,2024-01,2024-02,2024-03\na,1,2,3\nb,4,5,6",
    ],
)
def test_a_wide_table_becomes_long(text):
    frame = parse(text, "forecast").frame.sort_values(["unique_id", "ds"])
    assert (
        frame["y"].tolist() == [1, 2, 3, 4, 5, 6] and frame["ds"].dt.month.tolist() == [1, 2, 3] * 2
    )


def test_a_folder_and_a_glob_of_parquet(tmp_path):
    CLEAN[:2].to_parquet(tmp_path / "a.parquet")
    CLEAN[2:].to_parquet(tmp_path / "b.parquet")
    for source in (tmp_path, tmp_path / "*.parquet"):
        pd.testing.assert_frame_equal(
            reading.read(str(source), Wanted("combine", find_experts=True), ReadOptions()).frame,
            CLEAN,
        )


def test_a_formula_stays_text():
    file = io.StringIO()
    write_csv(pd.DataFrame({"id": ["=1+1", "-5", "@x"], "+a": [-1.5, 2, 3]}), file)
    assert file.getvalue() == "id,'+a\n'=1+1,-1.5\n-5,2.0\n'@x,3.0\n"


@pytest.mark.parametrize("separator", ",;\t")
def test_no_separator_starts_a_cell_with_a_formula(separator):
    file = io.StringIO()
    ids = ["x;=1+1", 'x;"=1+1"', "x; @a", "x\t+1+1", "x\r-A", "＝1+1", "x;＝1", '"=1']
    write_csv(pd.DataFrame({"ds": 1, "id": ids}), file)
    file.seek(0)
    cells = [cell for row in csv.reader(file, delimiter=separator) for cell in row]
    assert len(cells) > len(ids) and not any(cell.strip(' "')[:1] in [*"=+-@＝"] for cell in cells)


def test_week_numbers_short_years_totals_and_mixed_workbooks():
    assert parse("week,y\n202402,1", "forecast").frame["week"][0] == pd.Timestamp("2024-01-08")
    with pytest.raises(InputError, match="start with the year"):
        parse("ds,y\n24-01-28,1", "forecast")
    with pytest.raises(InputError, match="Line 2: '5k'"):
        parse("date,value\n2024-01-01,5k", "forecast")
    table = parse("sku,2021,2022,2023,Total\n7,1,2,3,6", "forecast")
    assert table.ids == ["sku"] and table.frame["y"].tolist() == [1, 2, 3]
    book = saved(pd.DataFrame({"ds": [1, 2], "y": [0.125, "1.234,5"]}).to_excel)
    assert parse(book, "forecast", decimal=",").frame["y"].tolist() == [0.125, 1234.5]


@pytest.mark.parametrize("error", ["#DIV/0!", "#REF!", "=1+1"])
def test_a_faulty_cell_in_a_workbook_is_no_missing_value(error):
    def book(cell):
        frame = CLEAN.assign(gam=[0.5, 7.0, cell, 3.0])
        return saved(lambda file: frame.to_excel(file, index=False, startrow=2, startcol=1))

    shown = error.replace("=1+1", "a formula that was never calculated")
    with pytest.raises(InputError, match=f"Line 6: '{shown}' in the column 'gam'"):
        parse(book(error))
    assert parse(book("#N/A")).frame["gam"].isna().tolist() == [False, False, True, False]


def test_fiscal_years_are_not_months():
    years = parse("ds,y\n2009-10,1\n2010-11,2\n2011-12,3", "forecast").frame["ds"]
    months = parse("ds,y\n2011-11,1\n2011-12,2", "forecast").frame["ds"]
    assert years.tolist() == [2009, 2010, 2011] and months.dt.month.tolist() == [11, 12]


def test_a_regressor_may_be_true_or_false():
    table = reading.parse(
        b"ds,y,promo\n1,5,TRUE\n2,6,False\n3,7,",
        Wanted("forecast", numeric=["promo"]),
        ReadOptions(),
    )
    np.testing.assert_array_equal(table.frame["promo"], [1, 0, np.nan])


def update_of(job, **wanted):
    return Wanted(job, ["unique_id"], "ds", "y", numeric=["gam"], update=True, **wanted)


@pytest.mark.parametrize(
    "wanted",
    [update_of("forecast"), update_of("combine"), update_of("combine", find_experts=True)],
    ids=["regressors", "listed experts", "found experts"],
)
@pytest.mark.parametrize("kind", ["to_csv", "to_parquet", "to_excel"])
def test_an_update_hands_on_a_target_under_another_name(wanted, kind):
    misspelt = CLEAN.rename(columns={"y": "sales"})
    data = saved(getattr(misspelt.assign(colour="red"), kind))
    pd.testing.assert_frame_equal(reading.parse(data, wanted, ReadOptions()).frame, misspelt)


@pytest.mark.parametrize("job", ["forecast", "combine"])
def test_an_update_with_its_target_leaves_out_other_numbers(job):
    data = saved(CLEAN.assign(stock=3).to_csv)
    pd.testing.assert_frame_equal(reading.parse(data, update_of(job), ReadOptions()).frame, CLEAN)


@pytest.mark.parametrize("job", ["forecast", "combine"])
def test_an_update_with_nothing_that_was_asked_for_names_what_it_has(job):
    with pytest.raises(InputError, match=r"Unknown column 'y'.*sales"):
        reading.parse(b"unique_id,ds,sales\na,1,5", update_of(job), ReadOptions())
