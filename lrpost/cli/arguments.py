"""Groups of options that several commands share."""

import argparse
from typing import Any, TypeVar

Options = TypeVar("Options")
Parser = argparse.ArgumentParser


def collect(kind: type[Options], args: argparse.Namespace, **fixed: Any) -> Options:
    """Fill an options dataclass from the flags of the same names."""
    names = kind.__dataclass_fields__  # type: ignore[attr-defined]
    return kind(**{name: value for name, value in vars(args).items() if name in names} | fixed)


def add_inputs(parser: Parser, what: str) -> None:
    parser.add_argument("files", nargs="*", metavar="FILE", help=f"{what}, globs or directories")
    parser.add_argument("--file-list", metavar="FILE", help="more inputs, one a line")
    parser.add_argument("--include", metavar="GLOB", help="names to take from directories")


def add_format(group: Any) -> None:
    group.add_argument(
        "--format", metavar="NAME", help="the format, if the content does not settle it"
    )
    group.add_argument(
        "--table", metavar="NAME", help="which toplist or table of a FITS or HDF5 file"
    )


def add_nseg(group: Any) -> None:
    group.add_argument("--nseg", metavar="N", help="segments: 4, H1=4,V1=2 or 4,H1=3,L1=3")


def add_columns(group: Any) -> None:
    add_format(group)
    group.add_argument(
        "--fstats", metavar="COLUMN", help="which set of F-statistics, by its 2F column"
    )
    group.add_argument(
        "--columns",
        metavar="SPEC",
        help="ROLE=COLUMN pairs (2F=stat,2F_H1=5,alpha=ra), or a name for every column",
    )


def add_reading(parser: Parser) -> Any:
    group = parser.add_argument_group("reading the table")
    add_columns(group)
    add_nseg(group)
    group.add_argument(
        "--skip-check", action="store_true", help="go on if the file's own log10BSGL disagrees"
    )
    return group


def add_sky(group: Any, meaning: str) -> None:
    group.add_argument("--sky", metavar="ALPHA,DELTA", help=f"{meaning}, in radians")


def add_sky_units(group: Any) -> None:
    group.add_argument(
        "--sky-units", metavar="UNIT", help="of the sky columns: rad, deg or hour,deg"
    )


def add_priors(parser: Parser, several: bool = False) -> Any:
    group = parser.add_argument_group("priors")
    more = "[,...]" if several else ""
    scale = group.add_mutually_exclusive_group()
    scale.add_argument("--Fstar0", metavar=f"X{more}", help="transition scale per segment")
    scale.add_argument("--Fstar0sc", metavar=f"X{more}", help="the same, times the segments")
    scale.add_argument(
        "--pFAstar0", metavar=f"P{more}", help="the same, as a Gaussian false-alarm probability"
    )
    group.add_argument(
        "--oLGX",
        metavar="H1=X,...",
        help="prior line odds, or auto to measure them from --sfts or --psd",
    )
    group.add_argument("--priors", metavar="FILE", help="line odds and noise from `lrpost priors`")
    return group


def add_observation(
    parser: Parser, *, band: bool = False, per_band: bool = False, lines: bool = True
) -> None:
    group = parser.add_argument_group(
        "observation",
        "Per-detector values are H1=...,L1=... or a bare list in alphabetical detector order.",
    )
    group.add_argument("--sqrtSX", metavar="H1=X,...", help="noise levels; only their ratios count")
    group.add_argument("--start", metavar="T", help="start, in GPS seconds or ISO UTC")
    group.add_argument("--duration", metavar="SECONDS", help="length of the observation")
    group.add_argument("--timestamps", metavar="H1=FILE,...", help="SFT start times")
    group.add_argument(
        "--segments", metavar="FILE", help="a segment list, or one for each detector"
    )
    group.add_argument("--Tsft", metavar="SECONDS", help="SFT length (default 1800)")
    group.add_argument("--sfts", metavar="PATTERN", help="SFT files, which give times and noise")
    group.add_argument("--psd", metavar="H1=FILE,...", help="noise from lalpulsar_ComputePSD")
    if band:
        group.add_argument(
            "--band", metavar="FMIN,FMAX", help="frequencies to take from --sfts or --psd"
        )
    if per_band:
        group.add_argument(
            "--band-width", metavar="HZ", help="of the bands measured (default 0.05)"
        )
    if lines:
        group.add_argument(
            "--line-pFA",
            metavar="P",
            help="chance that a Gaussian bin counts as a line (default 1e-9)",
        )


def add_order(group: Any, default: str) -> None:
    group.add_argument("--sort", metavar="COLUMN", help=f"largest first (default: {default})")
    group.add_argument("--ascending", action="store_true", help="smallest first")
    group.add_argument(
        "--top", metavar="N", help="keep the first N; alone, it sorts by the best odds"
    )
    group.add_argument(
        "--allow-mixed",
        action="store_true",
        help="rank files together although their priors differ",
    )


def add_running(parser: Parser, *, files: bool = False, scheduler: bool = False) -> None:
    group = parser.add_argument_group("running")
    group.add_argument("--threads", metavar="N", help="threads (default: the cores, at most 4)")
    if files:
        group.add_argument("-j", "--jobs", metavar="N", help="files at once (default: likewise)")
        group.add_argument(
            "--keep-going", action="store_true", help="finish the other files, then fail"
        )
        group.add_argument(
            "--resume",
            action="store_true",
            help="skip outputs whose input and settings are unchanged",
        )
    if files or scheduler:
        group.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    group.add_argument("-q", "--quiet", action="store_true", help="print only warnings and errors")


def add_population(parser: Parser, default_snr: str, default_draws: str) -> Any:
    group = parser.add_argument_group(
        "population", "An SNR is a number, a log-uniform range 3:100, or uniform:3:10."
    )
    group.add_argument("--detectors", metavar="H1,L1", help="any prefixes that LALSuite knows")
    group.add_argument(
        "--like",
        metavar="FILE",
        help="take detectors, segments, observation and priors from a table",
    )
    add_nseg(group)
    add_sky(group, "one position instead of all the sky")
    group.add_argument("--snr", metavar="S[,...]", help=f"of the signals (default: {default_snr})")
    group.add_argument(
        "--line-snr", metavar="L[,...]", help="of the lines in their detector; 0 for none"
    )
    group.add_argument(
        "--line-fraction", metavar="H1=F,...", help="share of the noise that is lines"
    )
    group.add_argument(
        "--draws", metavar="N", help=f"of each population (default: {default_draws})"
    )
    group.add_argument("--seed", metavar="K", help="default 0")
    add_columns(parser.add_argument_group("reading the --like table"))
    return group
