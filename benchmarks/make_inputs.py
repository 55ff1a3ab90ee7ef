"""Write the benchmarks' inputs. Usage: make_inputs.py DIR ROWS"""

import sys
from pathlib import Path

import numpy as np
import polars as pl

SAMPLE = Path(__file__).parent.parent / "sample_data" / "cfs.dat"


def rows_of_text(rows):
    """Gaussian noise in ComputeFstatistic_v2's columns, with a new sky position in every row."""
    rng = np.random.default_rng(1)
    columns = {
        "freq": 100 + 0.05 * rng.random(rows),
        "alpha": rng.uniform(0, 2 * np.pi, rows),
        "delta": np.arcsin(rng.uniform(-1, 1, rows)),
        "f1dot": -1e-9 * rng.random(rows),
        "f2dot": np.zeros(rows, np.int8),
        "f3dot": np.zeros(rows, np.int8),
    }
    columns |= {name: rng.chisquare(4, rows).round(8) for name in ("2F", "2F_H1", "2F_L1")}
    return pl.DataFrame(columns)


def main(folder, rows):
    header = "".join(line for line in SAMPLE.read_text().splitlines(True) if line.startswith("%%"))

    def write(name, frame, repeats=1):
        with open(folder / name, "wb") as stream:
            stream.write(header.encode())
            for _ in range(repeats):
                frame.write_csv(stream, separator=" ", include_header=False)
            stream.write(b"%DONE\n")

    table = rows_of_text(rows)
    write("large.dat", table)
    write("tenfold.dat", table, 10)
    write("medium.dat", table.head(rows * 2 // 5))
    (folder / "many").mkdir()
    for index in range(rows * 2 // 5000):
        write(f"many/job{index:04}.dat", table.slice(1000 * index, 1000))
    table.write_parquet(folder / "large.parquet")
    sky = table.select("alpha", "delta")
    sky.write_csv(folder / "sky.txt", separator=" ", include_header=False)
    sky.head(rows // 100).write_csv(folder / "sky_few.txt", separator=" ", include_header=False)
    (folder / "year.txt").write_text("".join(f"{1238166018 + 1800 * i} 0\n" for i in range(17532)))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
