"""The compiled core, in crates/fomo-python. It is no part of the public API."""

from typing import Any, Literal, TypeAlias, TypedDict, final

import numpy as np
from numpy.typing import NDArray

__version__: str

_Floats: TypeAlias = NDArray[np.float64]
_Term: TypeAlias = Literal["drift", "diffusion"]
# The path of a spec's key, and its value in TOML.
_Assignment: TypeAlias = tuple[list[str], str]
# A variable of xarray: its name, dimensions, attributes and entries.
_Array: TypeAlias = tuple[str, list[tuple[str, int]], dict[str, str | list[float]], Any]
# The named columns, each as `Column.native` gives it; and whether to look for a time, and for a track.
_Table: TypeAlias = tuple[list[tuple[str, Any]], bool, bool]

class CoreError(Exception):
    """Its args are the message, the help or None, and whether the input was to blame."""

class _Drawing(TypedDict):
    seed: int
    exact_parameters: bool
    anomaly: bool
    inputs: dict[str, _Floats]

class _Facts(TypedDict):
    label: str
    group: str | None
    variable: str | None
    value_name: str
    time_unit: str | None
    input_names: list[str]
    hurst: float
    hurst_range: tuple[float, float] | None
    verdict: str | None
    short_memory: str
    dt: float
    steps: int
    nll: float
    aic: float
    bic: float
    x_range: tuple[float, float]
    x_unit: str | None

class _Forecast(TypedDict):
    variable: str
    times: list[float] | list[str]
    recent_times: list[float] | list[str]
    recent: list[float]
    columns: list[tuple[str, list[float]]]
    outside: float
    notes: list[str]

class _Passage(TypedDict):
    passages: int
    mean: float
    mean_mcse: float
    median: float
    lower: float
    upper: float

@final
class Fit:
    def facts(self) -> _Facts: ...
    def coefficients(self) -> list[tuple[str, int, str, float, float]]: ...
    def covariance(self) -> list[float]: ...
    def states(self) -> list[list[float]]: ...
    def segments(self) -> list[tuple[str, float, float, int, float, float, float, float, int]]: ...
    def features(self) -> list[tuple[str, float, float, float, str, float, float]]: ...
    def weak_trend(self) -> tuple[float, float] | None: ...
    def derived(self) -> list[tuple[str, int, float, float]]: ...
    def curve(self, term: _Term, x: _Floats, inputs: dict[str, float]) -> _Floats: ...
    def half_width(self, term: _Term, x: _Floats, inputs: dict[str, float]) -> _Floats: ...
    def bulk(self) -> list[float] | None: ...
    def spectrum(self) -> list[list[float]]: ...
    def warnings(self) -> list[str]: ...
    def residuals(self) -> _Floats: ...
    def checks(self) -> list[tuple[str, float, float, bool, str]]: ...
    def summary(self) -> tuple[list[str], list[str]]: ...
    def forecast(
        self,
        horizon: int,
        paths: int | None,
        wanted: tuple[float | None, float | None, list[float], bool],
        drawing: _Drawing,
        threads: int,
    ) -> _Forecast: ...
    def passage(
        self, levels: tuple[float, float], drawing: _Drawing, threads: int
    ) -> tuple[_Passage, _Passage | None, str, list[str]]: ...
    def simulate(self, steps: int, drawing: _Drawing) -> _Floats: ...
    def to_json(self) -> str: ...
    def state(self) -> tuple[Any, ...]: ...
    @staticmethod
    def restore(*state: Any) -> Fit: ...

def key_names(table: Literal["model", "estimator"]) -> list[str]: ...
def suggestion(unknown: str, known: list[str]) -> str: ...
def group_labels(name: str, column: Any) -> list[str | None]: ...
def simulate(assignments: list[_Assignment], member: int) -> _Floats: ...
def simulate_tracks(assignments: list[_Assignment], member: int) -> list[tuple[str, _Floats, bool]]: ...

@final
class System:
    lines: list[str]
    links: list[tuple[str, str]]
    fixed_points: list[tuple[list[float], str]]
    def __init__(self, equations: list[Fit]) -> None: ...
    def noise_correlation(self) -> list[float]: ...
    def forecast(
        self,
        size: tuple[int, int | None],
        variable: str | None,
        wanted: tuple[float | None, float | None, list[float], bool],
        drawing: _Drawing,
        threads: int,
    ) -> list[_Forecast]: ...
    def simulate(self, steps: int, drawing: _Drawing) -> list[list[float]]: ...
    def to_json(self) -> str: ...

def fit(
    label: str,
    assignments: list[_Assignment],
    table: _Table,
    arrays: list[_Array],
    forcing: tuple[bool, str | None, bool],
    threads: int,
) -> tuple[list[str], list[tuple[str | None, Fit | None, str, list[str], dict[str, list[Any]]]]]: ...
def dfa(
    assignments: list[_Assignment], table: _Table, threads: int
) -> tuple[tuple[float, float, float, float], tuple[int, int], list[int], list[float], list[str]]: ...
def groups_answer(fits: list[Fit]) -> tuple[list[str], float | None]: ...
def from_json(text: str) -> list[Fit]: ...
