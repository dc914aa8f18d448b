"""Files as businesses' systems export them: odd ids, totals, code pages, folders and huge files."""

import datetime
import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import boats
from boats import InputError
from boats.files import limits, reading
from boats.files.options import ReadOptions
from boats.files.roles import Wanted
from boats.workflow import run, spec

WORKFLOW = 'job = "forecast"\ninput = "in"\nstore = "store"\n[options]\nh = 1\nexperts = "naive"\n'


def parse(data, **options):
    """The frame, and all that was said."""
    said = []
    data = data.encode() if isinstance(data, str) else data
    table = reading.parse(data, Wanted("forecast"), ReadOptions(**options, say=said.append))
    return table.frame, " ".join(said)


def read(source):
    return reading.read(str(source), Wanted("forecast"), ReadOptions())


def go(home, text=WORKFLOW, encoding="utf-8"):
    (home / "w.toml").write_bytes(text.encode(encoding))
    run.run(spec.read(home / "w.toml", print), print)
    return boats.load(home / "store").forecasts


def workbook(rows, **cells):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for place, value in cells.items():
        book.active[place] = value
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def shops(name="unique_id", first=1, days=6):
    ds = pd.date_range(f"2024-01-{first:02d}", periods=days)
    levels = {"007": 1.0, "7": 2.0, "a/b c": 3.0}
    return pd.concat(pd.DataFrame({name: shop, "ds": ds, "y": y}) for shop, y in levels.items())


@pytest.mark.parametrize("kind", ["csv", "parquet", "categories"])
@pytest.mark.parametrize(
    "other",
    ["Café 1 ", "Café 1\xa0", "Café\xa01", "\u200bCafé 1", "Café\u202f1\ufeff", "Cafe\u0301 1"],
)
def test_ids_that_look_the_same_are_one_series(other, kind):
    frame = pd.DataFrame({"unique_id": ["Café 1", other], "ds": [1, 2], "y": 1.0})
    if kind == "categories":
        frame = frame.astype({"unique_id": "category"})
    found, said = parse(frame.to_csv(index=False) if kind == "csv" else frame.to_parquet())
    assert found["unique_id"].tolist() == ["Café 1"] * 2
    assert "Trimmed" in said


def test_a_stored_id_with_an_odd_space_goes_on(tmp_path):
    frame = pd.DataFrame({"unique_id": "a\xa0b", "ds": range(7), "y": np.arange(7.0)})
    boats.forecast(frame[:6], 1, "naive").save(tmp_path / "store")
    (tmp_path / "in").mkdir()
    frame[6:].to_csv(tmp_path / "in/new.csv", index=False)
    assert set(go(tmp_path)["unique_id"]) == {"a\xa0b"}


@pytest.mark.parametrize(
    "text",
    [
        "sku,when,sales\na,2024-01-01,1\na,2024-02-01,2\nTotal,,3",
        "sku,date,sales\na,2024-01-01,1\na,2024-02-01,2\na Total,,3\n,Grand total:,3",
        "Datum;Menge\n13.01.2024;1\n14.01.2024;2\nSumme;3",
        "ds,y\n合计,3\n2024-01-01,1\n2024-02-01,2\nTotal 2024,3",
        "date,a,b,Total\n2024-01-01,1,2,3\nTOTAL,1,2,3",
        "sku,2021,2022,2023,Total 2021-23\na,1,2,,3\nTotal,1,2,,3",
        "sku,shop,2021,2022,2023\na,x,1,2,\nTotal,,1,2,",
    ],
)
def test_totals_are_left_out_aloud(text):
    frame, said = parse(text)
    assert frame.iloc[:, -1].dropna().tolist() == [1, 2]
    assert "Left out" in said


def test_what_is_only_called_total_is_kept():
    frame, said = parse("date,Shell,BP,Total\n2024-01-01,1,2,7")
    assert frame["y"].tolist() == [1, 2, 7]
    assert "Kept 'Total'" in said
    assert len(parse("sku,ds,y\nTotal care,1,5\nb,1,5")[0]) == 2


@pytest.mark.parametrize("last", [",,3", "Total,3", "a,,3"])
def test_a_doubtful_total_is_refused_by_cause(last):
    with pytest.raises(InputError, match=r"Line 4.*totals"):
        parse(f"unique_id,ds,y\na,1,1\na,2,2\n{last}")


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gb18030", "北京 上海 广州 深圳 苹果 米 茶 A区 B店 牛奶 华东"),
        ("cp950", "台北 高雄 茶 蘋果"),
        ("cp932", "東京 大阪 りんご 米"),
        ("cp949", "서울 부산 쌀"),
        ("cp1251", "Москва Уфа юг"),
    ],
)
def test_another_code_page_is_never_read_as_western(encoding, names):
    for name in names.split():
        data = f"unique_id,ds,y\n{name},1,1\n".encode(encoding)
        with pytest.raises(InputError, match=f"Line 2 is not UTF-8.*{encoding} gives '{name}'"):
            parse(data)
        assert parse(data, encoding=encoding)[0]["unique_id"][0] == name


def test_western_names_need_no_flag():
    for name in ("Größe", "Süß", "AÇÃO", "Conceição", "Äänekoski", "créé", "“Café”", "l’été", "à"):
        assert parse(f"unique_id,ds,y\n{name},1,1\n".encode("cp1252"))[0]["unique_id"][0] == name


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_workflow_file_as_windows_saves_it(encoding, tmp_path):
    path = tmp_path / "w.toml"
    path.write_bytes(WORKFLOW.replace('"in"', '"Zürich"').replace("\n", "\r\n").encode(encoding))
    assert spec.read(path, print).inputs == ["Zürich"]


def test_a_workflow_file_in_a_code_page_is_refused_by_cause(tmp_path):
    with pytest.raises(InputError, match=r"Line 2 .* Save it as UTF-8"):
        go(tmp_path, WORKFLOW.replace('"in"', '"Zürich"'), "cp1252")


def test_times_from_formulas_are_whole_and_real_fractions_stay():
    hours = pd.date_range("2024-01-01 22:00", periods=4, freq="h")
    drifted = [hour - datetime.timedelta(milliseconds=lag) for lag, hour in enumerate(hours)]
    rows = [("ds", "y"), *((time.to_pydatetime(), 1) for time in drifted)]
    text = pd.DataFrame({"ds": drifted, "y": 1}).to_csv(index=False)
    for data in (workbook(rows), text):
        assert parse(data)[0]["ds"].tolist() == hours.tolist()
    fine = pd.DataFrame({"ds": pd.date_range("2024-01-01", periods=9, freq="20ms"), "y": 1})
    assert parse(fine.to_csv(index=False))[0]["ds"].tolist() == fine["ds"].tolist()


@pytest.mark.parametrize("name", ["unique_id", "shop"])
def test_hive_folders_keep_their_ids(name, tmp_path):
    shops(name).to_parquet(tmp_path / "in", partition_cols=[name], index=False)
    expected = {"007": 1, "7": 2, "a/b c": 3}
    for source in ("in", "in/*/*.parquet", "in/**/*.parquet"):
        frame = read(tmp_path / source).frame
        assert dict(zip(frame[name], frame["y"], strict=True)) == expected
    go(tmp_path)
    shops(name, first=7, days=1).to_parquet(tmp_path / "in", partition_cols=[name], index=False)
    last = go(tmp_path).query("ds > '2024-01-07'")
    assert dict(zip(last[name], last["forecast"], strict=True)) == expected


def test_hive_folders_of_times_are_no_ids(tmp_path):
    frame = shops().assign(ds=lambda rows: rows["ds"].astype(str), year=2024)
    frame.to_parquet(tmp_path / "in", partition_cols=["year", "ds"], index=False)
    assert read(tmp_path / "in").frame["ds"].max() == pd.Timestamp("2024-01-06")
    assert go(tmp_path)["forecast"].tolist() == [1, 2, 3]


def test_a_workflow_does_not_merge_what_only_folders_tell_apart(tmp_path):
    frame = shops("shop").assign(sku="tea")
    frame.to_parquet(tmp_path / "in", partition_cols=["shop"], index=False)
    with pytest.raises(InputError, match=r'id_col = \["shop", "sku"\]'):
        go(tmp_path)
    assert go(tmp_path, WORKFLOW + 'id_col = ["shop", "sku"]')["forecast"].tolist() == [1, 2, 3]


@pytest.mark.parametrize("kind", ["gzip", "plain"])
def test_a_huge_file_is_refused_by_commands_and_workflows(kind, tmp_path):
    path = tmp_path / "in/huge.csv"
    path.parent.mkdir()
    with path.open("wb") as file:
        if kind == "gzip":
            file.write(gzip.compress(b"a,1,1\n" * 2**18) * 1400)  # 2.2 GB
        else:
            file.truncate(limits.MOST_BYTES + 1)
    for attempt in (lambda: read(path), lambda: go(tmp_path)):
        with pytest.raises(InputError, match=r"huge\.csv: .* more than the limit"):
            attempt()
    path.unlink()


def test_a_huge_workbook_is_refused():
    with pytest.raises(InputError, match="row 1,048,576 and column 16,384"):
        parse(workbook([("ds", "y"), (1, 1)], XFD1048576=1))
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(2**26 + 1))
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        parse(file.getvalue())


def test_parquet_is_limited_by_its_cells(monkeypatch):
    monkeypatch.setattr(limits, "MOST_PARQUET_CELLS", 50)
    with pytest.raises(InputError, match="54 cells, and the limit is 50"):
        parse(shops().to_parquet(index=False))


@pytest.mark.parametrize("rows_before", [0, 300])
def test_a_huge_cell_is_named_with_its_line(rows_before):
    before = "".join(f"a,{time},1\n" for time in range(rows_before))
    with pytest.raises(InputError, match=f"Line {rows_before + 2} has a cell longer than"):
        parse(f"unique_id,ds,y\n{before}{'x' * 10**6},1,1\n")
