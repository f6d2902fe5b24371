"""The models behind the fixtures that release 4984745 wrote, and the questions whose answers were stored with them."""

import lifezoo as lz

P = lz.priors
TIMES = [12, 33, 45, 90, 130, 260, 333, 410, 520, 560, 610, 700]
LATE = [112, 131, 145, 160, 181, 205, 222, 240, 263, 290, 315, 360]
STEPS = lz.StepStress([0, 1, 2], [200, 500])
GROUPS = lz.combine(lz.TypeII(14).observe(TIMES).at(lot="A"), lz.TypeII(16).observe(LATE).at(lot="B"))
CAUSES = lz.TypeII(20).observe(TIMES).with_causes(["a", "a", None, *"abababbbb"])

# name: (model, engine, the condition under which it is asked)
MODELS = {
    "regression": (lz.Model(lz.Weibull, GROUPS, formula=["scale ~ lot", "shape ~ lot"]), "nuts", {"lot": "B"}),
    "step-stress": (
        lz.Model(lz.Weibull, lz.TypeI(16, 720).observe(TIMES).at(v=STEPS), {"shape": 1.5}, "scale ~ v"),
        "quadrature",
        {"v": STEPS},
    ),
    "causes": (lz.Model(lz.Competing({"a": lz.Weibull, "b": lz.Gamma}, shared=["shape"]), CAUSES), "nuts", None),
    "builders": (
        lz.Model(lz.Limited(lz.Threshold(lz.MarshallOlkin(lz.Exponential))), lz.TypeI(20, 900).observe(LATE)),
        "nuts",
        None,
    ),
    "mixture": (
        lz.Model(lz.Mixture({"weak": lz.Weibull, "strong": lz.Weibull}, shared=["shape"]), lz.life_data(TIMES + LATE)),
        "nuts",
        None,
    ),
    "typed": (
        lz.Model(lz.Family.from_formula(sf="exp(-(x/s)^k)", name="Mine"), lz.TypeII(14).observe(TIMES)),
        "quadrature",
        None,
    ),
}


def answers(fit, condition):
    """The labels and priors of a fit, and the median of each parameter, of a percentile and of a new life."""
    population = fit if condition is None else fit.at(**condition)
    medians = {name: fit.estimate(name, lz.AbsoluteError()) for name in fit.model.free}
    medians["B10"] = population.estimate(lz.Percentile(10), lz.AbsoluteError())
    medians["first of five"] = population.predict(lz.Future(lz.Complete(5), 1)).median()
    return {
        "family": repr(fit.model.family),
        "priors": dict(fit.model.prior_rows()),
        "medians": {name: float(value) for name, value in medians.items()},
    }


def study(checkpoint):
    """A study of a built family under a formula."""
    truth = {"scale_Intercept": 1.0, "scale_lot[B]": 0.5, "power": 2.0}
    scheme = lz.combine(lz.TypeII(12, 9).at(lot="A"), lz.TypeII(12, 9).at(lot="B"))
    return lz.study(
        lz.Exponentiated(lz.Exponential),
        truth,
        {"two lots": scheme},
        {"known power": {"power": 2}},
        quantities=["scale_lot[B]", lz.Percentile(10)],
        formula="scale ~ lot",
        at={"lot": "A"},
        reps=20,
        seed=1,
        n_jobs=1,
        checkpoint=checkpoint,
        progressbar=False,
    )
