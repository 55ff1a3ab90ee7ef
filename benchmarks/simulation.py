"""Antenna patterns and draws beside LALSuite's programs, and the line model beside O_SN."""

import shlex
import subprocess

from harness import Row, run_once, script

POPULATION = "--detectors H1,L1 --sqrtSX 1,1 --start 852443819"


def antenna(bench):
    bench.need("year.txt", "sky.txt", "sky_few.txt")
    timings = bench.measure(
        at_most=3,
        ours="lrpost antenna --detectors H1 --timestamps year.txt --sky-grid sky.txt -o out/a",
        peer="lalpulsar_ComputeAntennaPattern -I H1 -T year.txt -s sky_few.txt -O out/a",
    )
    ours = bench.rows / timings["ours"].seconds
    peer = bench.rows // 100 / timings["peer"].seconds
    yield Row(
        "sky points a second, a year of SFTs",
        f"{ours:.3g}",
        f"ComputeAntennaPattern {peer:.3g}",
        ours / peer,
        "at least 100",
    )


def draws(bench):
    for what, duration, fewer, target in (("25 h", 90000, 50, 30), ("30 days", 2592000, 1000, 500)):
        population = f"{POPULATION} --duration {duration} --snr 4 --draws {bench.rows}"
        timings = bench.measure(
            at_most=3,
            synth=f"lrpost synth {population} -o out/a",
            validate=f"lrpost validate {population} --line-snr 6 --line-fraction H1=0.1 "
            "--plot out/a.png",
            peer="lalpulsar_synthesizeLVStats --IFOs=H1,L1 --dataStartGPS=852443819 "
            f"--dataDuration={duration} --fixedSNR=4 --numDraws={bench.rows // fewer} -o out/a",
        )
        peer = bench.rows // fewer / timings["peer"].seconds
        for name, label, total in (
            ("synth", "`synth` to text", bench.rows),
            ("validate", "`validate` with ROC curves", 2 * bench.rows),
        ):
            rate = total / timings[name].seconds
            yield Row(
                f"draws a second, {what}, {label}",
                f"{rate:.3g}, {timings[name].memory:.0f} MB",
                f"synthesizeLVStats {peer:.3g}",
                rate / peer,
                f"at least {target}",
            )


def line_model(bench):
    bench.need("large.dat")
    lines = "--duration 90000 --line-snr 3:100 --line-fraction H1=0.1"
    run_once(f"lrpost synth {POPULATION} {lines} -o noise.dat")
    run_once("lrpost fit-lines noise.dat -o model.json")
    rescore = "lrpost rescore large.dat -o out/a --stats"
    timings = bench.measure(OSN=f"{rescore} OSN", pop=f"{rescore} OSNpop --line-model model.json")
    pop, OSN = timings["pop"].seconds, timings["OSN"].seconds
    peer = f"`--stats OSN` {OSN:.2f} s"
    yield Row("`--stats OSNpop`", f"{pop:.2f} s", peer, pop / OSN, "at most 2")
    printed = subprocess.check_output([*shlex.split(script("odds_on_arrays.py")), "model.json"])
    pop, OSN = map(float, printed.split())
    peer = f"O_SN {OSN:.1f} ns"
    yield Row("O_pop on arrays, a row", f"{pop:.1f} ns", peer, pop / OSN, "at most 2")


def measurements(bench):
    for part in (antenna, draws, line_model):
        yield from part(bench)
