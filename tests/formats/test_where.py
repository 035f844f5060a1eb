"""--where picks what SQLite picks, and --min-weight drops light records."""

import json
import random
import sqlite3

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from sparkdense.errors import InputError
from sparkdense.formats import InputOptions
from sparkdense.formats.tables.frames import open_frame
from sparkdense.graph.edge_source import WEIGHT_COUNTS, ChunkEncoder
from tests.formats import forms
from tests.formats.reading import opened, pairs, read, refusal
from tests.support.graphs import driver_run

NAMES = ["src", "dst", "n", "tag", "dt"]
VALUES = {
    "n": [-1, 2, 10, 2**60, 2**60 + 1],
    "tag": ["a", "o'b", "a b"],
    "dt": ["2026-12-19", "2026-12-20"],
}
_draw = random.Random(0)
ROWS = [
    (row, row + 1, *(_draw.choice([*values, None]) for values in VALUES.values()))
    for row in range(60)
]


def condition(draw, depth=0):
    if depth < 3 and draw.random() < 0.5:
        left, right = condition(draw, depth + 1), condition(draw, depth + 1)
        return draw.choice([f"{left} AND {right}", f"({left} or {right})", f"NOT ({left})"])
    name = draw.choice(list(VALUES))
    a, b = (
        value if name == "n" else "'" + value.replace("'", "''") + "'"
        for value in draw.choices(VALUES[name], k=2)
    )
    tests = [f"{sign} {a}" for sign in ("=", "!=", "<", "<=", ">", ">=", "<>")]
    tests += [f"in ({a}, {b})", f"NOT IN ({a})", f"between {a} and {b}", "is null", "IS NOT NULL"]
    return f"{name} {draw.choice([*tests, '> 2.5' if name == 'n' else 'like ' + repr('%b')])}"


def conditions(count):
    draw = random.Random(1)
    with sqlite3.connect(":memory:") as database:
        database.execute(f"create table t ({', '.join(NAMES)})")
        database.executemany("insert into t values (?, ?, ?, ?, ?)", ROWS)
        for text in (condition(draw) for _ in range(count)):
            yield (
                text,
                sorted(str(row[0]) for row in database.execute(f"select src from t where {text}")),
            )
    database.close()


def sources(reading):
    return sorted(edge[0] for edge in reading.edges)


@pytest.mark.parametrize("form", ["csv", "jsonl", "parquet", "partitions"])
def test_the_rows_are_those_that_sql_picks(write, tmp_path, form):
    records, path = [dict(zip(NAMES, row, strict=True)) for row in ROWS], tmp_path / "graph"
    if form == "csv":
        write("".join(",".join(map(str, row)) + "\n" for row in [NAMES, *ROWS]).replace("None", ""))
    elif form == "jsonl":
        write("\n".join(map(json.dumps, records)))
    elif form == "parquet":
        pq.write_table(pa.Table.from_pylist(records), path)
    else:
        pq.write_to_dataset(pa.Table.from_pylist(records), path, ["dt", "tag"])
    for text, expected in conditions(15):
        try:
            assert sources(read(path, where=text)) == expected, text
        except InputError as error:
            assert "chooses no partition" in str(error) and not expected


@pytest.mark.slow
def test_spark_picks_the_same_rows_of_a_table(spark, spark_run):
    frame = spark.session.createDataFrame(ROWS, "src long, dst long, n long, tag string, dt string")
    frame, run = frame.coalesce(1).withColumn("dt", frame.dt.cast("date")), spark_run()
    for text, expected in conditions(8):
        source = open_frame(frame, InputOptions(where=text))
        chunks = source.read(run, ChunkEncoder("directed", False, False, 99)).stream()
        found = [str(id) for chunk in chunks for id in chunk["left_keys"].take(chunk["src"])]
        assert sorted(found) == expected, text


def test_partitions_that_are_not_chosen_are_not_opened(write, tmp_path):
    for day in (18, 19):
        write(f"src,dst\n{day},0\n", f"t/dt=2026-12-{day}/hour=01/part-0.csv")
    assert "2 partitions united: dt=2026-12-18/hour=01, dt" in opened(tmp_path / "t").description
    write(b"\0\1\2", "t/dt=2026-12-20/_temporary/x")
    reading = read(tmp_path / "t", where="DT = 2026-12-19 and hour = 1")
    assert (
        reading.edges == pairs("19 0") and "partition: dt=2026-12-19" in reading.source.description
    )
    assert "dt=2026-12-20" in refusal(tmp_path / "t", where="dt = '2027-01-01'")


def test_dates_and_times_in_typed_columns(tmp_path):
    day = pa.array(["2026-12-19", "2026-12-20"])
    time = day.cast(pa.timestamp("ms")).cast(pa.timestamp("ms", "UTC"))
    table = {
        "src": [1, 2],
        "dst": [3, 4],
        "day": day.cast(pa.date32()),
        "at": time,
        "ok": [False, True],
    }
    pq.write_table(pa.table(table), path := tmp_path / "t")
    for text in ("day = DATE '2026-12-20'", 'at > "2026-12-19 10:00:00"', "ok = true", "src = '2'"):
        assert read(path, where=text).edges == pairs("2 4")
    assert "cannot be compared" in refusal(path, where="day = 'soon'")
    assert "no column or partition dt" in refusal(path, where="dt = 1")


@pytest.mark.parametrize(
    "text",
    ["", "a", "a = b", "a = 'b", "1 = 1", "a = 1; drop table t", "__import__('os')", "(" * 999],
)
def test_what_is_no_condition_is_refused(text):
    with pytest.raises(InputError, match=r"--where .* expected"):
        InputOptions(where=text)


@pytest.mark.parametrize("name", forms.FORMATS)
@pytest.mark.parametrize("weighted", [False, True])
def test_light_records_are_dropped_in_every_format(write, name, weighted):
    edges = read(write(forms.FORMATS[name]), weighted=weighted, min_weight=7).edges
    assert {frozenset(edge[:2]) for edge in edges} == {
        frozenset(map(str, edge[:2])) for edge in forms.EDGES if edge[2] >= 7
    }


def weight_notes(path, weighted, **options):
    source, encode = opened(path, **options), ChunkEncoder("directed", False, weighted, 2)
    chunks = list(source.read(driver_run(), encode).stream())
    source = opened(path, **options)  # as after --resume
    source.conclude(encode, {name: sum(chunk[name] for chunk in chunks) for name in WEIGHT_COUNTS})
    return " ".join(source.notes)


def test_weights_are_never_ignored_in_silence(write):
    path = write("src,dst,weight\na,b,2\nb,c,0\nc,d,0\nd,e,-1\ne,f,1\n")
    notes = weight_notes(path, False)
    assert "did not use" in notes and "2 are zero and 1 are negative" in notes
    assert weight_notes(path, True, min_weight=0.5).endswith("0.5 dropped 3 of the records.")
    assert weight_notes(path, False, weight="none") == ""
    assert "--min-weight" in refusal(path, weighted=True, min_weight=0)
    assert "line 2" in refusal(write("src,dst,weight\na,b,x\n"), min_weight=0)
    assert "no weights" in refusal(write("1 2\n"), min_weight=1)
