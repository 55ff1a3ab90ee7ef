"""The command line that a LALSuite program records in its output."""

import re
from collections.abc import Iterable, Mapping, Sequence

from lrpost.plugin import FstatSet, LrpostError

_LOGGED = re.compile(r'(?:^|\s)--([\w-]+)(?:=((?:"[^"]*"|[^\s"]+)*+))?')
_ARGV = re.compile(r"argv\[(\d+)\]:\s*'(.*)'")


class Arguments:
    """Options by name, in any letter case."""

    def __init__(self, options: Mapping[str, str], *, complete: bool = True) -> None:
        self._options = {name.lower(): value for name, value in options.items()}
        # False if options may have come from elsewhere, so that absence does not mean the default.
        self.complete = complete

    @classmethod
    def from_cmdline(cls, comments: Iterable[str]) -> "Arguments":
        """From a ``cmdline:`` line, which lists every option that was set."""
        for text in comments:
            if text.lstrip().startswith(("cmdline:", "--")):
                return cls(dict(_LOGGED.findall(text)))
        return cls({}, complete=False)

    @classmethod
    def from_argv(cls, comments: Sequence[str]) -> "Arguments":
        """From ``argv[n]:`` lines, which hold the words as they were typed."""
        numbered = [match for text in comments if (match := _ARGV.match(text))]
        if not numbered:
            return cls.from_cmdline(comments)
        words = [match[2] for match in sorted(numbered, key=lambda match: int(match[1]))]
        options = {}
        for word, following in zip(words, [*words[1:], "--"], strict=True):
            if word.startswith("--"):
                name, equals, value = word[2:].partition("=")
                takes_next = not equals and not re.match(r"--|-[A-Za-z]$|@", following)
                options[name] = following if takes_next else value
        return cls(options, complete=not any(word.startswith("@") for word in words))

    def text(self, *names: str) -> str | None:
        for name in names:
            if (value := self._options.get(name.lower())) is not None:
                return value.replace('"', "").replace("'", "").strip()
        return None

    def flag(self, name: str, default: bool = False) -> bool:
        value = self.text(name)
        return default if value is None else value.upper() in ("", "TRUE", "YES", "1")

    def numbers(self, *names: str) -> list[float] | None:
        if (text := self.text(*names)) is None:
            return None
        try:
            return [float(item) for item in text.removesuffix("GPS").split(",")]
        except ValueError:
            raise LrpostError(f"the header's --{names[0]}={text[:80]} is not numeric") from None

    def number(self, *names: str) -> float | None:
        values = self.numbers(*names)
        if values is not None and len(values) != 1:
            raise LrpostError(f"the header's --{names[0]} is not one number")
        return None if values is None else values[0]

    def gps(self, name: str) -> float | None:
        """A time in GPS seconds; None if absent or given as a date."""
        text = self.text(name) or ""
        return self.number(name) if re.fullmatch(r"[\d.e+]+(GPS)?", text) else None

    def per_detector(self, detectors: Sequence[str], *names: str) -> dict[str, float] | None:
        """A list in the order of the detectors; a single value serves them all."""
        values = self.numbers(*names)
        if values is None or len(detectors) < 2:
            return None
        if len(values) not in (1, len(detectors)):
            raise LrpostError(
                f"the header's --{names[0]} has {len(values)} values for the detectors "
                + ", ".join(detectors)
            )
        return dict(zip(detectors, values * (len(detectors) // len(values)), strict=True))


def fstat_set(names: Sequence[str], twoF: str, pattern: str, own_odds: str) -> FstatSet:
    """The set of the column `twoF`; `pattern` names its single-detector columns, with {}."""
    regex = re.escape(pattern).replace(r"\{\}", "([A-Z][0-9])")
    twoFX = {match[1]: name for name in names if (match := re.fullmatch(regex, name))}
    return FstatSet(twoF, twoFX, own_odds=own_odds if own_odds in names else None)


def noise_levels(levels: dict[str, float] | None) -> dict[str, float] | None:
    """Levels of 0 mean that no noise was simulated."""
    return levels if levels and min(levels.values()) > 0 else None
