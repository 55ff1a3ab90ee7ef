"""Write inputs of the benchmarks into the current folder. Usage: make_inputs.py ROWS NAME..."""

import sys
from pathlib import Path

import numpy as np
import polars as pl

SAMPLE = Path(__file__).resolve().parent.parent / "sample_data" / "cfs.dat"
STATISTICS = ("2F", "2F_H1", "2F_L1")


def candidates(rows):
    """Gaussian noise in ComputeFstatistic_v2's columns, with a new sky position in every row."""
    rng = np.random.default_rng(1)
    h1, l1 = rng.standard_normal((2, 4, rows))
    amplitudes = (h1 + l1) / np.sqrt(2), h1, l1
    columns = {
        "freq": 100 + 0.05 * rng.random(rows),
        "alpha": rng.uniform(0, 2 * np.pi, rows),
        "delta": np.arcsin(rng.uniform(-1, 1, rows)),
        "f1dot": -1e-9 * rng.random(rows),
        "f2dot": np.zeros(rows, np.int8),
        "f3dot": np.zeros(rows, np.int8),
    }
    columns |= {name: (x**2).sum(axis=0) for name, x in zip(STATISTICS, amplitudes, strict=True)}
    return pl.DataFrame(columns)


def on_grid(table, positions=1000):
    """The same rows, each at one of a few sky positions, in random order."""
    picks = np.random.default_rng(2).integers(0, min(positions, len(table)), len(table))
    return table.with_columns(table[name].gather(picks) for name in ("alpha", "delta"))


def write_text(name, table, repeats=1):
    header = "".join(line for line in SAMPLE.read_text().splitlines(True) if line.startswith("%%"))
    header = header.replace("cfs.dat", name)  # no two jobs of a search have the same command line
    with open(name, "wb") as stream:
        stream.write(header.encode())
        for _ in range(repeats):
            table.write_csv(stream, separator=" ", include_header=False)
        stream.write(b"%DONE\n")


def write_many(name, table):
    Path(name).mkdir()
    for index in range(len(table) // 1000):
        write_text(f"{name}/job{index:04}.dat", table.slice(1000 * index, 1000))


def write_sky(name, table):
    table.select("alpha", "delta").write_csv(name, separator=" ", include_header=False)


def main(rows, names):
    full = candidates(rows)
    usual = full.with_columns(pl.col(STATISTICS).round(8))  # about the digits that LALSuite prints
    makers = {
        "large.dat": lambda name: write_text(name, usual),
        "grid.dat": lambda name: write_text(name, on_grid(usual)),
        "full.dat": lambda name: write_text(name, full),
        "full_grid.dat": lambda name: write_text(name, on_grid(full)),
        "tenfold.dat": lambda name: write_text(name, usual, 10),
        "medium.dat": lambda name: write_text(name, usual.head(rows * 2 // 5)),
        "many": lambda name: write_many(name, usual.head(rows * 2 // 5)),
        "large.parquet": usual.write_parquet,
        "sky.txt": lambda name: write_sky(name, usual),
        "sky_few.txt": lambda name: write_sky(name, usual.head(rows // 100)),
        "year.txt": lambda name: np.savetxt(name, 1238166018 + 1800 * np.arange(17532), "%d 0"),
    }
    for name in names:
        makers[name](name)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2:])
