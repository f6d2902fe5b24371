"""Option values as priors, losses and targets. They are parsed, never evaluated."""

import ast
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, TypeVar

from lifezoo import priors as P
from lifezoo.inference.decisions import losses
from lifezoo.inference.predictive import targets
from lifezoo.inference.quantities import Percentile, Reliability, ReturnLevel
from lifezoo.models import schemes
from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.builders.catalogue import BUILDERS
from lifezoo.models.families.catalogue import as_family
from lifezoo.models.priors.joint import JointDensity, Order
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes import Complete, LowerRecords, UpperRecords
from lifezoo.models.tree import Family

_T = TypeVar("_T")
_PRIORS: dict[str, Callable[..., object]] = {
    "gamma": P.Gamma,
    "lognormal": P.LogNormal,
    "normal": P.Normal,
    "uniform": P.Uniform,
    "halfnormal": P.HalfNormal,
    "exponential": P.Exponential,
    "beta": P.Beta,
    "inversegamma": P.InverseGamma,
    "logflat": P.LogFlat,
    "flat": P.Flat,
    "between": P.between,
    "discrete": lambda *v, **k: P.Discrete(*v, **k) if v and isinstance(v[0], list) else P.Discrete(v, **k),
    "stickbreaking": P.StickBreaking,
    "param": P.Param,
}
_RECIPES: dict[str, Callable[..., object]] = {
    "reference": P.reference,
    "alhussainijaheen": P.al_hussaini_jaheen,
    "nassareissa": P.nassar_eissa,
    "joint": P.joint,
    "ordered": P.ordered,
}


def _built(node: ast.expr, makers: dict[str, Callable[..., object]], inner: bool = False) -> object:
    match node:
        case ast.Constant(value=int() | float() as value):
            return value
        case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int() | float() as value)):
            return -value
        case ast.Constant(value=str() as value) if inner:
            return value
        case ast.List(elts=items) if inner:
            return [_built(item, {}, True) for item in items]
        case ast.Name(id=name) if inner:
            return name
        case ast.Name(id=name):
            return _maker(name, makers)()
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=keywords):
            named = {str(keyword.arg): _built(keyword.value, _PRIORS, True) for keyword in keywords}
            return _maker(name, makers)(*(_built(argument, _PRIORS, True) for argument in arguments), **named)
    raise SyntaxError


def _maker(name: str, makers: dict[str, Callable[..., object]]) -> Callable[..., object]:
    return makers[validation.choice("prior", name.lower().replace("_", ""), makers)]


def prior(text: str) -> Any:
    """ "shape=gamma(2,1)", "shape=2", or a recipe such as "reference"."""
    name, equals, value = text.partition("=")
    named = bool(equals) and name.count("(") == name.count(")")  # a coefficient's name may hold brackets
    try:
        if len(text) > 5000:
            raise SyntaxError
        node = ast.parse((value if named else text).strip(), mode="eval").body
        result = _built(node, _PRIORS if named else _RECIPES)
        if named:
            return {_subject(name.strip()): result}
        if isinstance(result, dict | JointDensity | Order):
            return result
    except LifezooError as error:
        hint = "" if named else ' For one parameter, name it: "shape=gamma(2,1)".'
        raise LifezooError(f"--prior {validation.shown(text)}: {error}{hint}") from None
    except (SyntaxError, TypeError, ValueError, RecursionError, MemoryError):
        pass
    raise LifezooError(f'Cannot read --prior {validation.shown(text)}. Write it like "shape=gamma(2,1)" or "shape=2".')


def _subject(name: str) -> object:
    """What a prior is on: a parameter, or a quantity such as "B10", "percentile(10)" or "reliability(500)"."""
    kinds = {"b": Percentile, "percentile": Percentile, "reliability": Reliability, "returnlevel": ReturnLevel}
    found = re.fullmatch(r"(B)([\d.]+)|([A-Za-z_-]+)[(:](-?[\d.]+(?:e[+-]?\d+)?)\)?", name)
    kind = found and kinds.get(re.sub("[_-]", "", (found[1] or found[3]).lower()))
    return kind(float(found[2] or found[4])) if found and kind else name


def _spelled(option: str, text: str, forms: dict[str, Callable[..., _T]]) -> _T:
    """Make "name:1:2" by the form "name:A:B"."""
    name, *numbers = text.strip().lower().replace(",", ":").split(":")
    for form, make in forms.items():
        if form.split(":")[0] == name.removesuffix("-error"):
            try:
                return make(*map(float, numbers))
            except LifezooError as error:
                raise LifezooError(f"{option} {validation.shown(text)}: {error}") from None
            except (TypeError, ValueError):
                raise LifezooError(f"Cannot read {option} {validation.shown(text)}. Write {form}.") from None
    raise LifezooError(f"Unknown {option} {validation.shown(text)}. Choose from: {', '.join(forms)}.")


def loss(text: str) -> losses.Loss:
    name, *rest = text.split(":", 2)
    if name.lower() == "formula":
        return losses.Loss.from_formula(":".join(rest))
    forms: dict[str, Callable[..., losses.Loss]] = {
        "squared": losses.SquaredError,
        "absolute": losses.AbsoluteError,
        "linex:C": losses.Linex,
        "entropy:Q": losses.Entropy,
        "precautionary": losses.Precautionary,
        "squared-log": losses.SquaredLog,
        "weighted-squared:POWER": losses.WeightedSquared,
        "pinball:P": losses.Pinball,
        "balanced:WEIGHT:LOSS": lambda weight: losses.Balanced(loss(rest[1] if rest[1:] else "squared"), weight),
    }
    return _spelled(
        "--loss", ":".join([name, *rest[:1]]) if name.lower() == "balanced" and len(text) < 200 else text, forms
    )


def target(text: str, sample: Sample) -> targets.Target:
    records = sample.scheme if isinstance(sample.scheme, UpperRecords | LowerRecords) else UpperRecords()
    forms: dict[str, Callable[..., targets.Target]] = {
        "next:K": targets.Next,
        "removed:STAGE:K": targets.Removed,
        "missing:RANK": targets.Missing,
        "future:N:K": lambda n, k=1: targets.Future(Complete(n), k),
        "future-record:K": lambda k: targets.Future(type(records)(k=records.k), k),
        "remaining:AGE": lambda age: targets.Remaining(age),
        "failures-by:AGE": lambda t: targets.FailuresBy(t),
        "failures-in:PERIOD": lambda t: targets.FailuresBy(t, further=True),
        "trials-to-record": targets.TrialsToRecord,
        "records-in:TRIALS": targets.RecordsIn,
    }
    return _spelled("--predict", text, forms)


def typed_family(cdf: str | None, pdf: str | None, ranges: list[str], support: str | None, where: list[str]) -> Family:
    def ends(option: str, text: str) -> Any:
        if len(parts := text.split(",")) != 2:
            raise LifezooError(f"Cannot read {option} {validation.shown(text)}. Write two ends, such as 0,1.")
        return tuple(
            float(part) if re.fullmatch(r"\s*[+-]?(inf|\d*\.?\d+(e[+-]?\d+)?)\s*", part) else part for part in parts
        )

    limits, meanings = (
        {name.strip(): rest for name, _, rest in (text.partition("=") for text in each)} for each in (ranges, where)
    )
    limited = {name: ends("--range", text) for name, text in limits.items()}
    return Family.from_formula(
        cdf, pdf=pdf, ranges=limited, support=ends("--support", support) if support else None, where=meanings
    )


def states(texts: list[str]) -> dict[str, str]:
    """Codes with their meanings, from "0=failed,1=suspended". An empty code is an empty cell."""
    pairs = [pair.rpartition("=") for text in texts for pair in text.split(",")]
    if not all(sign for _, sign, _ in pairs):
        raise LifezooError('--states takes CODE=STATE pairs, as in "0=failed,1=suspended,-1=left".')
    return {code.strip(): meaning.strip() for code, _, meaning in pairs}


def conditions(texts: list[str]) -> dict[str, float | str]:
    """From "celsius=10", or several such pairs with commas between them."""
    found: dict[str, float | str] = {}
    for name, sign, value in (pair.rpartition("=") for text in texts for pair in re.split(r",(?=[^,]*=)", text)):
        if not sign or name.strip() in found:
            raise LifezooError("--use takes each covariate once, as NAME=VALUE, such as --use celsius=10.")
        try:
            found[name.strip()] = float(value)
        except ValueError:
            found[name.strip()] = value.strip()
    return found


def family(text: str) -> Family:
    """A name, or builders around one: "threshold(weibull)", "mixture(weak=weibull, strong=lognormal)"."""
    if "(" not in text:
        return as_family(text)

    def built(node: ast.expr) -> Family:
        match node:
            case ast.Name(id=name):
                return as_family(name)
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=keywords):
                builder = _named("builder", name, BUILDERS)
                if not arguments:
                    return builder({keyword.arg: built(keyword.value) for keyword in keywords})
                names = {str(k.arg): ast.unparse(k.value).strip("'") for k in keywords}
                return builder(*map(built, arguments), **names)
        raise SyntaxError

    with suppress(SyntaxError, TypeError, UnicodeError, RecursionError, MemoryError):
        return built(ast.parse(text[:1000].replace("-", "_").replace("\0", "?").strip(), mode="eval").body)
    raise LifezooError(f'Cannot read --family {validation.shown(text)}. Write it like "threshold(weibull)".')


def _named(kind: str, name: str, makers: Mapping[str, Callable[..., _T]]) -> Callable[..., _T]:
    """In any spelling: MarshallOlkin or marshall-olkin."""
    spelled = {key.lower(): key for key in makers}
    return makers[validation.choice(kind, spelled.get(name.lower().replace("_", ""), name), makers)]


def scheme(text: str) -> object:
    """One of the reader's names, or a scheme as it is written in Python: "UnifiedHybrid(20, 5, 12, 1.5, 3)"."""
    if "(" not in text:
        return text
    makers = {name: getattr(schemes, name) for name in schemes.__all__ if name[0].isupper() and name != "Scheme"}
    try:
        match ast.parse(text[:5000].strip(), mode="eval").body:
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=keywords):
                named = {str(keyword.arg): ast.literal_eval(keyword.value) for keyword in keywords}
                return _named("scheme", name, makers)(*map(ast.literal_eval, arguments), **named)
    except LifezooError:
        raise
    except (SyntaxError, TypeError, ValueError, RecursionError, MemoryError):
        pass
    raise LifezooError(f'Cannot read --scheme {validation.shown(text)}. Write it like "TypeIHybrid(20, 12, 3)".')
