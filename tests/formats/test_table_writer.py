import csv
import tracemalloc

import numpy as np

from lblnav.formats.table_reader import read_table
from lblnav.formats.table_writer import unguard, write_table


def written(path, **columns):
    write_table(path, columns)
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))[1:]


def test_every_float_reads_back_bit_for_bit(tmp_path):
    values = np.random.default_rng(1).integers(0, 2**64, 25_000, np.uint64).view(float)
    values = np.append(values[np.isfinite(values)], [0.0, -0.0, 5e-324, 1e22, 0.1])
    rows = written(tmp_path / "t.csv", x=values[::-1], n=np.arange(len(values)))
    assert np.array([float(x) for x, _ in rows]).tobytes() == values[::-1].tobytes()
    assert [n for _, n in rows] == [str(n) for n in range(len(values))]
    assert read_table(tmp_path / "t.csv", ["x"]).numbers("x").tobytes() == values[::-1].tobytes()


def test_missing_and_infinite_values(tmp_path):
    rows = written(tmp_path / "t.csv", a=np.array([np.nan, 1]), b=np.array([-np.inf, np.nan]))
    assert rows == [["", "-inf"], ["1.0", ""]]


def test_names_stay_text_and_come_back(tmp_path):
    names = ["=1+1", "+a", "-a", "@a", "'=a", 'a,"b"', "null", "nan", "海", "%b", "5 %"]
    rows = written(tmp_path / "t.csv", name=np.array(names, object), x=np.zeros(len(names)))
    assert not any(name.startswith(tuple("=+-@")) for name, _ in rows)
    assert [unguard(name) for name, _ in rows] == names


def test_a_long_table_is_streamed(tmp_path):
    column, path = np.random.default_rng(1).random(200_000), tmp_path / "t.csv"
    tracemalloc.start()
    write_table(path, {"x": column})
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 0.75 * path.stat().st_size
