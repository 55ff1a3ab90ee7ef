"""Measure speed and memory beside the peers, whole process, and print a Markdown table.

Needs the dev extra, and 15 GB free in the temporary directory (TMPDIR).
"""

import argparse
import compileall
import os
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).resolve().parent
SMALL = shlex.quote(str(HERE.parent / "sample_data" / "cfs.dat"))
POLARS = f"python {shlex.quote(str(HERE / 'polars_script.py'))}"
NOISE = "--sqrtSX 1,1.5"
POPULATION = "--detectors H1,L1 --sqrtSX 1,1 --start 852443819"


def run_once(command):
    """Seconds, and the peak memory in MB of the largest process."""
    shutil.rmtree("out", ignore_errors=True)
    os.mkdir("out")
    os.sync()  # the last command's writes must not slow this one
    with tempfile.TemporaryFile() as log:
        started = time.perf_counter()
        process = subprocess.Popen(shlex.split(command), stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        if status:
            log.seek(0)
            sys.exit(f"{command} failed:\n{log.read().decode()}")
    return seconds, usage.ru_maxrss / 1024


class Benchmarks:
    def __init__(self, rows, repeats):
        self.rows, self.repeats = rows, repeats

    def measure(self, repeats=None, **commands):
        """Median seconds and largest memory. The commands take turns, so drift hits all alike."""
        runs = {name: [] for name in commands}
        for _ in range(repeats or self.repeats):
            for name, command in commands.items():
                runs[name].append(run_once(command))
        seconds = {name: statistics.median(run[0] for run in own) for name, own in runs.items()}
        return seconds, {name: max(run[1] for run in own) for name, own in runs.items()}

    def text(self):
        rescore = "lrpost rescore large.dat -o out/a"
        seconds, memory = self.measure(
            polars=f"{POLARS} large.dat out/a",
            OSN=f"{rescore} --stats OSN",
            OSNM=f"{rescore} {NOISE}",
            CSV=f"{rescore}.csv --stats OSN",
            top=f"{rescore} --stats OSN --top 1000",
            sort=f"{rescore} --stats OSN --sort log10OSN",
            Parquet="lrpost rescore large.parquet -o out/a --stats OSN --nseg 1",
        )
        for name, what, target in (
            ("OSN", "`--stats OSN`, text to text", "at most 0.8, aim 0.5"),
            ("OSNM", "with `log10OSNM` too", "at most 1.5"),
            ("CSV", "`--stats OSN`, text to CSV", ""),
            ("top", "`--top 1000`", ""),
            ("sort", "full sort", ""),
            ("Parquet", "Parquet to Parquet", ""),
        ):
            peer = f"polars script {seconds['polars']:.2f} s, {memory['polars']:.0f} MB"
            yield (
                what,
                f"{seconds[name]:.2f} s, {memory[name]:.0f} MB",
                peer,
                seconds[name] / seconds["polars"],
                target,
            )

    def scaling(self):
        for what, options in (
            ("with `log10OSNM`", NOISE),
            ("full sort", "--stats OSN --sort log10OSN"),
        ):
            commands = {
                name: f"lrpost rescore {name}.dat -o out/a {options}"
                for name in ("large", "tenfold")
            }
            seconds, memory = self.measure(min(3, self.repeats), **commands)
            for values, unit, target in (
                (seconds, "s", "about 10"),
                (memory, "MB", "about 1, under 400 MB"),
            ):
                ours, peer = (f"{values[name]:.3g} {unit}" for name in ("tenfold", "large"))
                yield (
                    f"ten times the rows, {what}",
                    ours,
                    f"the rows once {peer}",
                    values["tenfold"] / values["large"],
                    target,
                )

    def many_files(self):
        for what, output, single, options in (
            ("`--outdir`", "--outdir out", "-o out/a", "--stats OSN"),
            ("`--outdir`, with `log10OSNM`", "--outdir out", "-o out/a", NOISE),
            ("one top 1000", "-o out/a", "-o out/a", "--stats OSN --top 1000"),
        ):
            seconds, _ = self.measure(
                many=f"lrpost rescore many {output} {options}",
                one=f"lrpost rescore medium.dat {single} {options}",
            )
            ratio = seconds["many"] / seconds["one"]
            files = len(os.listdir("many"))
            yield (
                f"{files} files of 1000 rows, {what}",
                f"{seconds['many']:.2f} s",
                f"as one file {seconds['one']:.2f} s",
                ratio,
                "at most 3",
            )

    def start_up(self):
        seconds, _ = self.measure(
            imports="python -c 'import pandas, astropy.time, lal'",
            small=f"lrpost rescore {SMALL} -o out/a {NOISE}",
            help="lrpost --help",
        )
        for name, what, target in (
            ("small", "2000 rows, with `log10OSNM`", "at most 1.5"),
            ("help", "`lrpost --help`", ""),
        ):
            peer = f"importing pandas, astropy.time, lal {seconds['imports']:.2f} s"
            yield what, f"{seconds[name]:.2f} s", peer, seconds[name] / seconds["imports"], target

    def antenna(self):
        seconds, _ = self.measure(
            ours="lrpost antenna --detectors H1 --timestamps year.txt --sky-grid sky.txt -o out/a",
            peer="lalpulsar_ComputeAntennaPattern -I H1 -T year.txt -s sky_few.txt -O out/a",
        )
        ours, peer = self.rows / seconds["ours"], self.rows // 100 / seconds["peer"]
        yield (
            "sky points a second, a year of SFTs",
            f"{ours:.3g}",
            f"ComputeAntennaPattern {peer:.3g}",
            ours / peer,
            "at least 100",
        )

    def draws(self):
        for what, duration, few, target in (
            ("25 h", 90000, 25, 30),
            ("30 days", 2592000, 500, 500),
        ):
            draws, population = 2 * self.rows, f"{POPULATION} --duration {duration} --snr 4"
            seconds, memory = self.measure(
                min(3, self.repeats),
                synth=f"lrpost synth {population} --draws {draws} -o out/a",
                validate=f"lrpost validate {population} --line-snr 6 --line-fraction H1=0.1 "
                f"--draws {draws} --plot out/a.png",
                peer=f"lalpulsar_synthesizeLVStats --IFOs=H1,L1 --dataStartGPS=852443819 "
                f"--dataDuration={duration} --fixedSNR=4 --numDraws={self.rows // few} -o out/a",
            )
            peer = self.rows // few / seconds["peer"]
            for name, label, total in (
                ("synth", "`synth` to text", draws),
                ("validate", "`validate` with ROC curves", 2 * draws),
            ):
                rate = total / seconds[name]
                yield (
                    f"draws a second, {what}, {label}",
                    f"{rate:.3g}, {memory[name]:.0f} MB",
                    f"synthesizeLVStats {peer:.3g}",
                    rate / peer,
                    f"at least {target}",
                )

    def line_model(self):
        lines = "--duration 90000 --line-snr 3:100 --line-fraction H1=0.1"
        run_once(f"lrpost synth {POPULATION} {lines} -o noise.dat")
        run_once("lrpost fit-lines noise.dat -o model.json")
        rescore = "lrpost rescore large.dat -o out/a --stats"
        seconds, _ = self.measure(
            OSN=f"{rescore} OSN", pop=f"{rescore} OSNpop --line-model model.json"
        )
        yield (
            "`--stats OSNpop`",
            f"{seconds['pop']:.2f} s",
            f"`--stats OSN` {seconds['OSN']:.2f} s",
            seconds["pop"] / seconds["OSN"],
            "at most 2",
        )
        kernel = subprocess.check_output(["python", str(HERE / "kernels.py"), "model.json"])
        pop, OSN = map(float, kernel.split())
        yield (
            "O_pop on arrays, a row",
            f"{pop:.1f} ns",
            f"O_SN {OSN:.1f} ns",
            pop / OSN,
            "at most 2",
        )


GROUPS = ("text", "scaling", "many_files", "start_up", "antenna", "draws", "line_model")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=lambda text: int(float(text)), default=5_000_000)
    parser.add_argument("--repeats", type=int, default=7)
    parser.add_argument("--only", nargs="+", choices=GROUPS, default=GROUPS)
    args = parser.parse_args()
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for package in ("lrpost", "plugins"):  # as pip does on installing
        compileall.compile_dir(HERE.parent / package, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        # In a process of its own: children inherit their parent's peak memory.
        subprocess.run(
            [sys.executable, HERE / "make_inputs.py", folder, str(args.rows)], check=True
        )
        os.chdir(folder)
        benchmarks = Benchmarks(args.rows, args.repeats)
        print("| Measurement | lrpost | Compared with | Ratio | Target |\n|---|---|---|---|---|")
        for group in args.only:
            for what, ours, peer, ratio, target in getattr(benchmarks, group)():
                shown = f"{ratio:.0f}" if ratio > 20 else f"{ratio:.2f}"
                print(f"| {what} | {ours} | {peer} | {shown} | {target} |", flush=True)


if __name__ == "__main__":
    main()
