"""Drift, diffusion and long memory from one time series.

The model is x' = x + f(x)·Δt + g(x)·Δt^H·ξ, where ξ is fractional Gaussian noise with the Hurst exponent H.

>>> import fomo
>>> x = fomo.simulate("-x", "1", hurst=0.7, dt=0.05, steps=10_000, seed=1)
>>> fomo.fit(x, dt=0.05).verdict
'persistent'
"""

from ._dfa import Dfa, dfa
from ._drawn import Forecast, Passage
from ._errors import FitError, FomoWarning
from ._fit import Fit
from ._fits import Fits
from ._fitting import fit, fit_each, fit_system, load
from ._native import __version__
from ._simulate import simulate, simulate_tracks
from ._system import SystemFit
from ._table import Table

__all__ = [
    "Dfa",
    "Fit",
    "FitError",
    "Fits",
    "FomoWarning",
    "Forecast",
    "Passage",
    "SystemFit",
    "Table",
    "__version__",
    "dfa",
    "fit",
    "fit_each",
    "fit_system",
    "load",
    "simulate",
    "simulate_tracks",
]
