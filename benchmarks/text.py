"""One large text table, beside the polars script."""

import shlex
import subprocess

from harness import NOISE, Row, script

OSN = "--stats OSN"
WITHOUT_KERNELS = "default columns, installed without a C compiler"
# For each input: its description, then each command's description, output and options, and target.
CASES = {
    "large.dat": (
        "",
        ("default columns", f"out/a {NOISE}", "at most 1.0, aim 0.8"),
        ("`--stats OSN`", f"out/a {OSN}", "at most 0.6, aim 0.5"),
        ("`--stats OSN`, to CSV", f"out/a.csv {OSN}", ""),
        ("`--stats OSN --top 1000`", f"out/a {OSN} --top 1000", ""),
        ("`--stats OSN`, full sort", f"out/a {OSN} --sort log10OSN", ""),
        (WITHOUT_KERNELS, f"out/a {NOISE}", ""),
    ),
    "grid.dat": (", 1000 positions", ("default columns", f"out/a {NOISE}", "at most 0.7")),
    "full.dat": (
        ", full precision",
        ("default columns", f"out/a {NOISE}", "at most 1.0, aim 0.8"),
        ("`--stats OSN`", f"out/a {OSN}", "at most 0.6, aim 0.5"),
    ),
    "full_grid.dat": (
        ", full precision, 1000 positions",
        ("default columns", f"out/a {NOISE}", "at most 0.7"),
    ),
}


def command(what, table, options):
    program = script("without_kernels.py") if what == WITHOUT_KERNELS else "lrpost"
    return f"{program} rescore {table} -o {options}"


def measurements(bench):
    bench.need(*CASES)
    for table, (kind, *cases) in CASES.items():
        commands = {what: command(what, table, options) for what, options, _ in cases}
        timings = bench.measure(polars=f"{script('polars_script.py')} {table} out/a", **commands)
        peer = timings["polars"]
        for what, _, target in cases:
            ours = timings[what]
            ratio = ours.seconds / peer.seconds
            yield Row(what + kind, ours, f"polars script {peer}", ratio, target)
    times = list(map(float, subprocess.check_output(shlex.split(script("numerals.py"))).split()))
    for what, peer, (ours, arrow) in (
        ("reading a number of full precision", "Arrow's cast", times[:2]),
        ("appending two numbers to a line", "Arrow's cast and join", times[2:]),
    ):
        yield Row(what, f"{ours:.0f} ns", f"{peer} {arrow:.0f} ns", ours / arrow)
