"""The library's messages as a terminal should show them."""

import re

COLUMNS: tuple[str, ...] = ("time", "state", "count", "removed", "rank", "start", "end", "entry", "cutoff", "id")
COLUMNS += ("since", "until", "system")
READING: tuple[str, ...] = (*COLUMNS, "scheme", "failure_code", "n", "stop", "layout", "decimal", "encoding", "sheet")
READING += ("states", "ignore", "as_of", "unit", "day_first", "covariates", "cause", "ages", "trials", "signed")
"""The arguments of `lz.read` that are flags too."""
_CALLS = {
    "Compare with lz.mle.": "Compare with the maximum likelihood figures.",
    "lz.NewGroup()": "new",
    "trials=True": "--trials",
    "signed=True": "--signed",
}
"""What the command offers in the place of a call."""


def name_or_number(text: str) -> str | int:
    """A column or a sheet, as a flag gives it."""
    return int(text) if text.isascii() and text.isdigit() and len(text) < 10 else text


def printable(text: str) -> str:
    """One line, with nothing that a terminal would act on."""
    return "".join(c if c.isprintable() else " " for c in text)


def in_flags(message: str) -> str:
    """A library message, with `failure_code=1` written as `--failure-code 1`. A quoted cell stays as it is."""
    pieces = re.split(r"((?<![\w=\"\[])'[^']*'(?!\w))", message)
    return "".join(printable(piece) if i % 2 else _in_flags(piece) for i, piece in enumerate(pieces))


def _in_flags(message: str) -> str:
    message = re.sub(r'priors=\{"shape": 2, "rate": .*?\}', '--prior shape=2 --prior "rate=gamma(1,0)"', message)
    message = re.sub(r'fit\.interval\(.*?kind="lower"\)', "printed", message)
    for call, flags in _CALLS.items():
        message = message.replace(call, flags)
    message = message.replace("day_first=True", "--day-first").replace("day_first=False", "--month-first")
    message = re.sub(
        r"(ignore|covariates)=\[(.*?)\]",
        lambda m: " ".join(f"--{m[1]} {c}" for c in re.findall(r'".*?"|\d+', m[2])),
        message,
    )
    message = re.sub(
        r"states=\{(.*?)\}", lambda m: '--states "{}"'.format(re.sub('"| ', "", m[1]).replace(":", "=")), message
    )
    message = re.sub(r"""(?<==)(?="[^"]* [^"]*")""", " ", message)  # a name with a space keeps its quotation marks
    message = re.sub(r"fit\.at\(([^()]*)\)", lambda m: " ".join(f"--use {pair}" for pair in m[1].split(", ")), message)
    pattern = rf"\b({'|'.join((*READING, 'method', 'formula'))})=(?:[\"']([^\"']*)[\"']|(\d+))?"
    return re.sub(pattern, lambda m: f"--{m[1].replace('_', '-')} {m[2] or m[3] or ''}".rstrip(), printable(message))
