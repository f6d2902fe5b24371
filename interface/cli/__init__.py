"""The `lifezoo` command. Only the standard library loads before the arguments are understood."""

import argparse
import os
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from lifezoo._version import __version__
from lifezoo.cli.messages import COLUMNS, in_flags, name_or_number, printable

_EXAMPLES = """\
examples:
  lifezoo fit failures.csv
  lifezoo rank failures.csv
  lifezoo fit failures.csv --family lognormal --at 500 --report report.html
  lifezoo fit floods.txt --scheme upper-records --prior reference --predict next:1
  lifezoo fit --dataset fluid-30kv-progressive --prior "shape=gamma(2,1)" \\
      --prior "rate=gamma(1,1)" --loss linex:2 --predict removed:5:1 --json
  lifezoo fit test.csv --formula "scale ~ arrhenius(celsius)" --use celsius=10
  lifezoo fit returns.csv --cause mode --at 200
  lifezoo forecast shipments.csv --layout nevada --periods 12 --limit 24 --cost 150
  lifezoo list
"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"lifezoo: error: {printable(message)} (see {self.prog} --help)\n")


def parser() -> argparse.ArgumentParser:
    about = "Bayesian estimation and prediction from censored, ordered and record lifetime data."
    top = _Parser(prog="lifezoo", description=about, epilog=_EXAMPLES)
    top.add_argument("--version", action="version", version=f"lifezoo {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND", parser_class=_Parser)
    fit = commands.add_parser("fit", help="fit a file or a data set", description="Fit a sample.", epilog=_EXAMPLES)
    table = commands.add_parser("table", help="classical and Bayes estimates side by side")
    for command in (fit, table):
        _add_model(command)
        _add_questions(command)
        _add_reading(command)
    output = fit.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="print JSON and nothing else")
    output.add_argument("--report", metavar="FILE.html", help="write a self-contained report")
    output.add_argument("--save", metavar="FILE.nc", help="save the fit, for lz.load or ArviZ")
    output = table.add_argument_group("table")
    output.add_argument(
        "--methods",
        default="mle,bayes",
        help="of mle, mps, rank-x, rank-y, cdf, weighted-cdf, mlp, bup, cmp, lindley, tierney-kadane, bayes, e-bayes",
    )
    output.add_argument(
        "--intervals",
        default="wald,profile,equal,hdi",
        help="these, or log, bootstrap-p, bootstrap-t and bootstrap-normal",
    )
    output.add_argument("--reps", type=int, default=2000, help="bootstrap replicates (default: 2000)")
    output.add_argument("--errors", action="store_true", help="add standard errors and posterior risks")
    output.add_argument("--format", choices=["text", "csv", "latex"], default="text")
    _add_forecast(commands.add_parser("forecast", help="the returns to come, period by period"))
    _add_rank(commands.add_parser("rank", help="fit several families, and sort them"))
    commands.add_parser("list", help="list the families, schemes and data sets")
    commands.add_parser("demo", help="fit the progressively censored insulating fluid data by NUTS")
    return top


def _add_forecast(command: argparse.ArgumentParser) -> None:
    asked = command.add_argument_group("forecast")
    asked.add_argument("--periods", type=int, default=12, help="how many (default: 12)")
    asked.add_argument("--step", type=float, default=1.0, help="the length of one, in the file's unit (default: 1)")
    asked.add_argument("--limit", type=float, metavar="AGE", help="the end of the warranty")
    asked.add_argument("--shipments", default="", metavar="N,N,…", help="the lots that enter in the first periods")
    asked.add_argument("--cost", type=float, help="of one return")
    asked.add_argument("--from", dest="from_cause", metavar="CAUSE", help="count one cause alone; it needs --cause")
    asked.add_argument("--use", action="append", default=[], metavar="NAME=VALUE", help="one group of a --formula")
    asked.add_argument("--prob", type=float, default=0.95, help="probability between the bounds (default: 0.95)")
    asked.add_argument("--plot", metavar="FILE.png", help="write the picture")
    asked.add_argument("--json", action="store_true", help="print JSON and nothing else")
    _add_model(command)
    _add_reading(command)


def _add_rank(command: argparse.ArgumentParser) -> None:
    model = command.add_argument_group("ranking (the first four may be repeated)")
    model.add_argument("--family", action="append", default=[], help="a family to rank (default: the usual ones)")
    model.add_argument("--cdf", action="append", default=[], metavar="FORMULA", help="a family of your own")
    model.add_argument("--formula", action="append", help='such as "scale ~ arrhenius(celsius)"')
    model.add_argument("--use", action="append", default=[], metavar="NAME=VALUE", help="the condition of the B10 life")
    model.add_argument("--seed", type=int, default=0, help="for the test of fit (default: 0)")
    model.add_argument("--json", action="store_true", help="print JSON and nothing else")
    _add_reading(command)


def _add_model(command: argparse.ArgumentParser) -> None:
    model = command.add_argument_group("model")
    law = model.add_mutually_exclusive_group()
    law.add_argument("--family", help='see `lifezoo list`, or such as "threshold(weibull)" (default: weibull)')
    law.add_argument("--cdf", metavar="FORMULA", help='a family of your own, such as "1 - exp(-rate * x^shape)"')
    law.add_argument("--pdf", metavar="FORMULA", help="the same, from its density")
    model.add_argument("--range", action="append", default=[], metavar="NAME=LOW,HIGH", help="of a parameter in it")
    model.add_argument("--support", metavar="LOW,HIGH", help="the values of x for which it holds, such as 0,1")
    model.add_argument("--where", action="append", default=[], metavar="NAME=FORMULA", help="an abbreviation in it")
    model.add_argument(
        "--prior",
        action="append",
        default=[],
        help='"shape=gamma(2,1)", "shape=2", "B10=between(2000,6000)" or reference',
    )
    model.add_argument("--method", help="auto (default), quadrature, importance, nuts, gibbs or metropolis")
    model.add_argument(
        "--formula", action="append", help='such as "scale ~ arrhenius(celsius) + design"; may be repeated'
    )
    model.add_argument("--shared", action="append", default=[], metavar="PARAMETER", help="one that all causes share")
    model.add_argument("--seed", type=int, help="makes a sampled fit repeatable")


def _add_questions(command: argparse.ArgumentParser) -> None:
    asked = command.add_argument_group("questions (all but --prob may be repeated)")
    asked.add_argument(
        "--loss",
        action="append",
        default=[],
        help="squared, absolute, linex:C, entropy:Q, balanced:WEIGHT:LOSS, precautionary, squared-log, "
        "weighted-squared:POWER, pinball:P or formula:TEXT",
    )
    asked.add_argument(
        "--predict",
        action="append",
        default=[],
        metavar="TARGET",
        help="next:K, removed:STAGE:K, missing:RANK, future:N:K, future-record:K, "
        "remaining:AGE, failures-by:AGE, failures-in:PERIOD, trials-to-record or records-in:TRIALS",
    )
    asked.add_argument(
        "--return-level", action="append", default=[], type=float, metavar="PERIOD", help="such as 100, for maxima"
    )
    asked.add_argument(
        "--at", action="append", default=[], type=float, metavar="TIME", help="reliability and hazard at this time"
    )
    asked.add_argument(
        "--use", action="append", default=[], metavar="NAME=VALUE", help="the condition of use: celsius=10, or lot=new"
    )
    asked.add_argument("--prob", type=float, default=0.95, help="probability of the intervals (default: 0.95)")


def _add_reading(command: argparse.ArgumentParser) -> None:
    source = command.add_mutually_exclusive_group(required=True)
    source.add_argument("file", nargs="?", metavar="FILE", help="CSV, TSV, text or xlsx; - for standard input")
    source.add_argument("--dataset", metavar="NAME", help="a data set from `lifezoo list`")
    reading = command.add_argument_group("reading")
    for role in COLUMNS:
        reading.add_argument(
            f"--{role}", type=name_or_number, metavar="COLUMN", help=f"name or number of the {role} column"
        )
    reading.add_argument(
        "--covariates", action="append", metavar="COLUMN,…", help="stresses or groups (default: those in --formula)"
    )
    reading.add_argument(
        "--cause", type=name_or_number, metavar="COLUMN", help="the causes of failure, each of which gets the --family"
    )
    reading.add_argument("--failure-code", action="append", metavar="CODE", help="the state code that means a failure")
    reading.add_argument(
        "--states",
        action="append",
        metavar="CODE=STATE,…",
        help='what each code means, as in "0=failed,1=suspended,-1=left"',
    )
    reading.add_argument(
        "--ignore",
        action="append",
        type=name_or_number,
        metavar="COLUMN",
        help="a column that is passed over on purpose",
    )
    reading.add_argument("--as-of", metavar="DATE", help="when the data were taken, for units with no --until")
    reading.add_argument("--unit", help="the unit of time for dates and durations, such as hours or days")
    for flag, first in (("day", True), ("month", False)):
        reading.add_argument(
            f"--{flag}-first",
            dest="day_first",
            action="store_const",
            const=first,
            help=f"01/02/2024 has the {flag} first",
        )
    reading.add_argument(
        "--trials", nargs="?", const=True, type=name_or_number, metavar="COLUMN", help="keep when records were set"
    )
    reading.add_argument("--signed", action="store_const", const=True, help="values may be zero or negative")
    reading.add_argument("--n", type=int, help="units on test, for ranks, type-i and type-ii")
    reading.add_argument(
        "--stop", type=float, help="the time at which a type-i test, or the watch of one system, stopped"
    )
    reading.add_argument(
        "--layout",
        choices=["list", "side-by-side", "nevada"],
        help="every number is a time; failures beside suspensions; warranty returns",
    )
    reading.add_argument(
        "--ages", choices=["intervals", "whole"], help="whole puts a warranty return at the end of its period"
    )
    reading.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    reading.add_argument("--encoding", help="such as cp1252, if it is not recognised")
    reading.add_argument("--sheet", type=name_or_number, help="name or number of a workbook's sheet")
    reading.add_argument(
        "--scheme", help='what the columns cannot show, such as upper-records or "TypeIHybrid(20, 12, 3)"'
    )


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    for i in reversed(range(len(words) - 1)):
        if words[i] in ("--states", "--support"):  # argparse would take "-1=left" for a flag
            words[i : i + 2] = [f"{words[i]}={words[i + 1]}"]
    options = parser().parse_args(words)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # a legacy console lacks some characters of the formulas
    try:
        from lifezoo.cli import commands

        getattr(commands, f"run_{options.command}")(options)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        return 130
    except (commands.LifezooError, OSError) as error:
        named = isinstance(error, OSError) and error.filename
        message = printable(f"{error.filename}: {error.strerror}") if named else in_flags(str(error))  # type: ignore[union-attr]
        print(f"lifezoo: error: {message}", file=sys.stderr)
        return 2
    return 0
