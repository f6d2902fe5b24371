"""Bayesian estimation and prediction from censored, ordered and record lifetime data.

>>> import lifezoo as lz
>>> sample = lz.UpperRecords().observe([12.54, 16.93, 21.66, 22.41, 23.43, 32.76, 33.44, 37.96])
>>> fit = lz.fit(lz.Model(lz.Weibull, sample, lz.priors.reference()), method="quadrature")
>>> [round(end, 2) for end in fit.predict(lz.Next(1)).interval(0.95)]
[38.02, 52.59]
"""

import lazy_loader

# The public names are listed in __init__.pyi. They load on first use, so `lifezoo --help` need not wait for SciPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
