"""Identities that hold for every model tree. A new law, builder or scheme is drawn from its catalogue."""

import warnings
from functools import partial

import numpy as np
import pytest
from cases import REPAIRS
from pytensor.compile.mode import Mode
from scipy import integrate, stats
from trees import ALL_SCHEMES, FIRST_SIGNED, LAWS, OF_ONE, OF_TIMES_ONLY, PLAIN, Case, draw_tree, from_rows

import lifezoo as lz
from lifezoo.models.basics.errors import held_back
from lifezoo.models.geometry.blocks import blocks_of
from lifezoo.models.geometry.location import density_of
from lifezoo.models.geometry.slopes import objective
from lifezoo.models.numerics.arrays import NUMPY
from lifezoo.models.numerics.optimise import derivatives
from lifezoo.models.schemes import Scheme

pytestmark = pytest.mark.filterwarnings("ignore::lifezoo.LifezooWarning")
TIMES = np.array([0.05, 0.4, 0.9, 1.7, 2.6, 5.0, 20.0])

# builder: (its F from the base's distribution and its parameter, the value at which it changes nothing)
FORMULAS = {
    lz.Threshold: (lambda base, x, value: base.cdf(x - value), 0.0),
    lz.Limited: (lambda base, x, value: value * base.cdf(x), 1.0),
    lz.Exponentiated: (lambda base, x, value: base.cdf(x) ** value, 1.0),
    lz.MarshallOlkin: (lambda base, x, value: base.cdf(x) / (base.cdf(x) + value * base.sf(x)), 1.0),
    lz.AlphaPower: (lambda base, x, value: np.expm1(np.log(value) * base.cdf(x)) / (value - 1), 1.0),
    lz.Inverted: (lambda base, x, value: base.sf(1 / x), None),
}


def seeds(quick, wide, firsts=(0, FIRST_SIGNED)):
    """The first seeds run in `make test`, and the others in `make test-slow`. A fifth are on the whole line."""
    found = []
    for first in firsts:
        share = 4 if first else 1
        found += range(first, first + quick // share)
        found += [pytest.param(first + seed, marks=pytest.mark.slow) for seed in range(quick // share, wide // share)]
    return pytest.mark.parametrize("seed", found)


def loglik(family, sample, values, formula=None):
    return lz.mle(lz.Model(family, sample, values, formula)).loglik


def true_loglik(case, sample=None):
    return lz.mle(case.model(case.truth, sample)).loglik


def population(case):
    """The true population under the first condition, as an MLE with nothing unknown."""
    best = lz.mle(case.model(case.truth))
    return best.at(**case.conditions[0]) if case.formula else best


def or_refusal(work):
    try:
        return work()
    except lz.LifezooError as error:
        return error


def test_the_harness_knows_every_builder_and_scheme():
    assert set(FORMULAS) == set(OF_ONE)
    public = {getattr(lz, name) for name in lz.__all__}
    assert {kind for kind in public if isinstance(kind, type) and issubclass(kind, Scheme)} == set(
        map(type, [*ALL_SCHEMES, REPAIRS])
    )


@pytest.mark.parametrize("law", LAWS, ids=repr)
@pytest.mark.parametrize("builder", OF_ONE)
def test_a_builder_under_its_usual_name_applies_its_formula(builder, law):
    if isinstance(family := or_refusal(lambda: builder(law)), lz.LifezooError):
        assert "already" in str(family) or (builder in OF_TIMES_ONLY and "whole line" in str(family))
        return
    values = dict(zip(law.parameters, (1.7, 0.6, 2.3), strict=False))
    found = family(**dict.fromkeys(family.parameters, 0.4) | values).cdf(TIMES)
    assert found == pytest.approx(FORMULAS[builder][0](law(**values), TIMES, 0.4), rel=1e-9, abs=1e-290)


@seeds(46, 400)
def test_a_builder_applies_its_formula_and_has_a_neutral_value(seed):
    case = Case(seed)
    for builder, (formula, neutral) in FORMULAS.items():
        if case.family.axis.signed and builder in OF_TIMES_ONLY:
            continue
        options = {} if neutral is None else {"parameter": "added"}
        family, added = builder(case.family, **options), dict.fromkeys(options.values(), 0.4)
        wanted = formula(case.family(**case.values), TIMES, 0.4)
        assert family(**case.values | added).cdf(TIMES) == pytest.approx(wanted, rel=1e-8, abs=1e-50), builder
        if case.design != "steps":  # a builder may bring a second scale of time, which a step stress refuses
            same = builder(family) if neutral is None else family
            found = loglik(same, case.sample, case.truth | dict.fromkeys(added, neutral), case.formula)
            assert found == pytest.approx(true_loglik(case), rel=1e-7), builder


@seeds(46, 200)
def test_formulas_that_share_their_work_agree_with_the_separate_ones(seed):
    tree = draw_tree(seed)
    family = tree.family(PLAIN)
    arguments = NUMPY, family.axis.position(TIMES), family.at(tree.truth(PLAIN))
    with np.errstate(all="ignore"):
        level, log_hazard = family.log_cumhaz(*arguments), family.log_hazard(*arguments)
        np.testing.assert_allclose(family.log_cumhaz_and_hazard(*arguments), [level, log_hazard], atol=1e-10)
        usual = np.abs(level) < 10
        np.testing.assert_allclose(family.log_pdf(*arguments)[usual], (log_hazard - np.exp(level))[usual], atol=1e-9)


@seeds(28, 400)
def test_names_change_nothing(seed):
    def results(case):
        priors = [type(prior) for prior in case.model(None).priors.values()]
        best = or_refusal(lambda: list(lz.mle(case.model(case.known)).parameters.values()))
        return priors, [true_loglik(case), *([] if isinstance(best, Exception) else best)]

    (priors, numbers), (plain_priors, plain_numbers) = results(Case(seed).renamed()), results(Case(seed))
    assert priors == plain_priors and numbers == pytest.approx(plain_numbers, rel=1e-5)


@seeds(46, 400)
def test_a_constant_formula_is_no_formula(seed):
    case = Case(seed)
    sample = lz.ProgressiveInterval([0.5, 1, 2.5], [0, 0, 0], 20).simulate(case.family, case.values, seed)
    for name in case.values:
        others = {other: value for other, value in case.values.items() if other != name}
        model = lz.Model(case.family, sample, others | {f"{name}_Intercept": -0.9}, f"{name} ~ 1")
        if isinstance(constant := or_refusal(partial(lz.mle, model)), Exception):
            assert "likelihood is zero" in str(constant) and case.family.axis.signed  # the support has moved away
            continue
        value = constant.at().estimate(name)
        assert value in (pytest.approx(np.exp(-0.9)), pytest.approx(1 / (1 + np.exp(0.9))), -0.9)
        plain = or_refusal(partial(lz.Model, case.family, sample, others | {name: value}))
        if not isinstance(plain, Exception) and np.isfinite(constant.loglik):
            assert constant.loglik == pytest.approx(lz.mle(plain).loglik)
            assert constant.estimate(lz.Reliability(1)) == pytest.approx(lz.mle(plain).estimate(lz.Reliability(1)))


@seeds(46, 400)
def test_counts_the_order_of_rows_and_the_unit_of_time(seed):
    case = Case(seed)
    frame, names = case.sample.to_frame(), list(case.conditions[0])
    wanted = true_loglik(case, from_rows(frame, names))
    if not case.sample.steps:  # a sequence has no counts and one order, so its times are taken as independent units
        assert wanted == pytest.approx(true_loglik(case))
    repeated = frame.loc[frame.index.repeat(frame["count"])].assign(count=1).sample(frac=1, random_state=seed)
    assert true_loglik(case, from_rows(repeated, names)) == pytest.approx(wanted)
    if (rescaled := case.tree.truth(PLAIN, 3600.0)) and case.design == "none":
        exact = frame["count"][frame["low"] == frame["high"]].sum()
        found = loglik(case.family, from_rows(frame, names, 3600.0), rescaled)
        assert found + exact * np.log(3600) == pytest.approx(wanted)


@seeds(46, 200, [0])
def test_repairs_have_the_likelihood_of_a_poisson_process(seed):
    tree = draw_tree(seed)
    family, values, ages = tree.family(PLAIN), tree.truth(PLAIN), np.array([2.6, 3.1, 3.1, 3.7])
    law = family(**values)
    with np.errstate(invalid="ignore"):  # in logs, since a hazard can underflow
        wanted = (law.logpdf(ages) - law.logsf(ages)).sum() + law.logsf(REPAIRS.stop)
    found = or_refusal(lambda: loglik(family, REPAIRS.observe(ages), values))
    assert found == pytest.approx(wanted) if wanted > -1e300 else isinstance(found, lz.LifezooError)


@seeds(16, 192, [FIRST_SIGNED])
def test_another_origin_and_unit_only_move_the_answers(seed):
    """Under the default priors too."""
    case = Case(seed)
    if "Pareto" in repr(case.family):
        pytest.skip("excesses start at 0")
    frame = lz.TypeI(40, 3.0).simulate(case.family, case.values, seed).to_frame()

    def answers(unit, origin):
        truth = {n: v + origin * n.endswith("location") for n, v in case.tree.truth(PLAIN, unit).items()}
        free = [name for name in truth if name.endswith(("location", "scale"))][:2]
        model = lz.Model(case.family, from_rows(frame, [], unit, origin), {n: truth[n] for n in truth if n not in free})
        fit = lz.fit(model, "auto", seed=1)
        levels = [*fit.interval(lz.Percentile(5)), fit.predict(lz.Future(lz.Complete(30), 1)).ppf(0.3)]
        return [*(np.array(levels) - origin) / unit, fit.estimate(lz.Reliability(origin + unit))]

    plain = or_refusal(partial(answers, 1.0, 0.0))
    for unit, origin in ((1e-6, -3e-4), (1e7, 4e10)):
        moved = or_refusal(partial(answers, unit, origin))
        assert type(moved) is type(plain)
        assert isinstance(plain, Exception) or moved == pytest.approx(plain, rel=2e-3, abs=2e-3)


@seeds(24, 200)
def test_with_many_lots_the_quick_routes_agree_with_the_plain_ones(seed):
    """Derivatives row by row equal differences in all coordinates, and a block's term is all that its own ones move."""
    case = Case(seed)
    vars(case)["design"] = "lots"
    model = case.model(None)
    density = density_of(model.mapping, model.sample, model.priors)
    truth = model.mapping.at(case.truth)
    point = density.point_at({name: truth.log(name) for name in density.names}, density.start()) + 0.013
    if not np.isfinite(density(point)):
        pytest.skip("the coordinates of the truth are not known here, and the start lies outside a support")
    eye = np.eye(density.size)
    for likelihood_only in (True, False):
        function = objective(density, likelihood_only)
        value, gradient, _ = derivatives(function, point, eye, 1e-5)
        plain = derivatives(lambda points: function(points), point, eye, 1e-5)  # noqa: B023
        assert value == pytest.approx(plain[0])
        assert gradient == pytest.approx(plain[1], abs=1e-4 * (1 + np.abs(plain[1]).max()), nan_ok=True)
    if blocks := blocks_of(density):
        moved = np.array([point, *(point + 0.1 * eye[axes].sum(axis=0) for axes in blocks.own)]).T
        terms, totals = blocks.log_densities(moved), density(moved)
        assert terms[:, 1:] - terms[:, :1] == pytest.approx(np.diag(totals[1:] - totals[0]), abs=1e-7, rel=1e-7)


@seeds(8, 60)
def test_the_total_the_pointwise_terms_and_both_pymc_models_agree(seed):
    case = Case(seed)
    model, total = case.model(case.truth), true_loglik(case)
    pointwise = lz.fit(model, "quadrature", draws=1, chains=1).idata.log_likelihood["time"]
    assert float(pointwise.sum()) == pytest.approx(total)
    for written in (model.to_pymc(), model.pymc):
        assert float(written["likelihood"].eval(mode=Mode("py", None))) == pytest.approx(total)


@seeds(20, 300)
def test_the_inverse_the_mean_and_the_causes(seed):
    case = Case(seed)
    true = population(case)
    life = true.predict(lz.Future(lz.Complete(1), 1))
    shares = np.array([0.001, 0.1, 0.5, 0.9, 0.999]) * (1 - life.never)
    marks = np.array([true.estimate(lz.Percentile(100 * share)) for share in shares])
    inside = marks > case.family.axis.lowest  # the reciprocal of a life that never ends is zero
    assert life.cdf(marks[inside]) == pytest.approx(shares[inside], rel=1e-6)

    if causes := case.family.cause_names:
        incidences = [true.estimate(lz.Incidence(cause, marks[3])) for cause in causes]
        assert sum(incidences) == pytest.approx(shares[3] - life.cdf(case.family.axis.lowest + 1e-300), rel=1e-5)

    if case.family.axis.signed:
        x = marks[2] + np.sinh(np.linspace(-12, 12, 40001))
        wanted = np.inf if life.never else integrate.simpson(x * life.pdf(x), x=x)
        assert true.estimate(lz.MeanLife()) == pytest.approx(wanted, abs=2e-3)
        assert life.estimate() == pytest.approx(wanted, abs=2e-3)
    for age in (max(marks[2], 0.5),) if case.family.axis.signed else (0.0, marks[2]):
        # ∫ S from the age on, by Simpson's rule over the log of time, on a grid that is fine where units fail
        last_mark = max(marks[-1], age)
        far = last_mark * (1 + np.geomspace(1e-9, 1e200, 20001))
        near = np.geomspace(age or 1e-9 * marks[3], last_mark, 20001)
        body, tail = (integrate.simpson(times * life.sf(times), x=np.log(times)) for times in (near, far))
        last, mean = far[-1] * life.sf(far[-1]), true.estimate(lz.MeanLife(age))
        if last < 1e-9 * body:
            assert mean == pytest.approx((body + tail) / life.sf(age), rel=2e-5)
            assert true.predict(lz.Remaining(age)).estimate() == pytest.approx(mean, rel=2e-4)
        else:  # so heavy a tail that the area is not reached
            assert mean > (body + tail) / life.sf(age) * 0.999
            assert mean == np.inf or last < far[-500] * life.sf(far[-500])


@seeds(28, 300)
def test_simulated_samples_follow_the_law(seed):
    tree = draw_tree(seed)
    family, values = tree.family(PLAIN), tree.truth(PLAIN)
    inspections = [0.3, 0.7, 1.2, 2.0, 4.0]
    scheme = lz.TypeI(3000, 4.0)
    if family(**values).cdf(1e-300) > 1e-9:  # the reciprocal of a life that never ends is zero, and is no time
        scheme = lz.ProgressiveInterval(inspections, [0] * 5, 3000)
    frame = scheme.simulate(family, values, seed).to_frame()
    failed = [frame["count"][frame["high"] <= time].sum() for time in inspections]
    low, high = stats.binom.interval(1 - 1e-7, 3000, family(**values).cdf(inspections))
    assert np.all((low <= failed) & (failed <= high))


QUANTITIES = [
    lz.Reliability(1.5),
    lz.Reliability(0.5, age=0.8),
    lz.Hazard(0.9),
    lz.Percentile(10),
    lz.Percentile(90),
    lz.MeanLife(),
    lz.MeanLife(age=0.8),
    lz.Incidence("a", 1.5),
]
TARGETS = [
    lz.Next(1),
    lz.Removed(1, 1),
    lz.Future(lz.Complete(5), 2),
    lz.Remaining(0.8),
    lz.FailuresBy(1, further=True),
]


def questions(whole, case):
    """Every public question that a fit or an MLE answers with numbers."""
    for name in whole.model.free:
        yield partial(whole.estimate, name)
        yield partial(whole.interval, name)
    asked = whole.at(**case.conditions[0]) if case.formula else whole
    # In a large tree, a mean life at each point of a lattice takes minutes. The MLE of the same tree is asked for it.
    means_are_slow = whole.method == "quadrature" and len(list(case.family.walk())) > 3
    for quantity in (each for each in QUANTITIES if not (means_are_slow and isinstance(each, lz.MeanLife))):
        yield partial(asked.estimate, quantity, lz.AbsoluteError())
    for target in TARGETS:
        yield lambda target=target: asked.predict(target).interval()
    yield partial(asked.estimate, lz.Reliability(1.5))
    yield partial(asked.life_table, [1.0], [10])
    yield lambda: asked.cause("a").estimate(lz.Reliability(1))
    yield lambda: lz.contrast(asked, asked, lz.Reliability(1)).estimate()
    yield lambda: lz.goodness_of_fit(whole).p_value
    yield lambda: len(repr(whole) + whole.model._repr_latex_())
    yield lambda: len(whole.plot().lines)


@seeds(4, 24)
def test_every_question_gets_an_answer_or_a_refusal_and_survives_saving(seed, tmp_path):
    case = Case(seed)
    model = case.model(case.known)
    with held_back(), warnings.catch_warnings(action="error", category=RuntimeWarning):
        best, fit = or_refusal(partial(lz.mle, model)), or_refusal(partial(lz.fit, model, "auto", seed=1, draws=50))
        for result in (each for each in (best, fit) if not isinstance(each, Exception)):
            for question in questions(result, case):
                answer = or_refusal(question)
                assert isinstance(answer, lz.LifezooError) or not np.isnan(np.asarray(answer, float)).any(), question
        if not isinstance(best, Exception):
            assert best.loglik > true_loglik(case) - 1e-6 or "threshold" in repr(case.family).lower()
        if not isinstance(fit, Exception):
            lz.save(fit, tmp_path / "fit.nc")
            again = lz.load(tmp_path / "fit.nc")
            assert again.model == model and again.summary().equals(fit.summary())
