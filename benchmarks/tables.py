"""CPU time to read large simulated tables.

python -m benchmarks.tables
"""

import csv
import random
import tempfile
import time
from pathlib import Path

from openpyxl import Workbook

from storage.tables.reader import read_table


def differences(count):
    yield "from", "to", "kind", "value_m", "sigma_m"
    for number in range(count):
        yield f"P{number}", f"P{number + 1}", "orthometric", round(random.uniform(-20, 20), 4), 0.002


def gravity(count):
    yield "lat_deg", "lon_deg", "free_air_mgal"
    for _ in range(count):
        yield round(random.uniform(44, 48), 5), round(random.uniform(0, 6), 5), round(random.gauss(0, 30), 2)


def write(path, rows):
    if path.suffix == ".csv":
        with path.open("w", newline="") as file:
            csv.writer(file).writerows(rows)
        return
    book = Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)


if __name__ == "__main__":
    random.seed(0)
    with tempfile.TemporaryDirectory() as folder:
        for rows, count, form in (
            (differences, 10_000, "csv"),
            (differences, 10_000, "xlsx"),
            (differences, 150_000, "csv"),
            (gravity, 1_000_000, "csv"),
        ):
            path = Path(folder, f"table.{form}")
            write(path, rows(count))
            began_s = time.process_time()
            read_table(path)
            print(f"{count:>9,} rows of {rows.__name__}, {form}: {time.process_time() - began_s:.2f} s")
