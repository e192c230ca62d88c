"""Paths of a known model."""

from collections.abc import Mapping
from typing import Any

from . import _native
from ._arrays import Floats
from ._errors import translated
from ._keys import Assignment, assignments, check_names, real_number, whole_number
from ._table import Table


def simulate(
    drift: str | float,
    diffusion: str | float,
    *,
    hurst: float,
    steps: int | float,
    dt: float = 1.0,
    seed: int = 0,
    member: int = 0,
    convention: str | None = None,
    **keys: Any,
) -> Floats:
    """Draws `steps` + 1 points of x' = x + f(x)·Δt + g(x)·Δt^H·ξ, with exact noise.

    It is the path that `runner simulate` gives for the same model, seed and member.

    Args:
        drift: f, as a formula in x and t, such as "0.5*x - 0.25*x^3".
        diffusion: g, likewise.
        hurst: H, between 0 and 1. At 0.5 the noise has no memory.
        steps: How many steps to take.
        dt: The length of a step.
        seed: With the model and `member`, it decides the path.
        member: Which of the seed's independent paths to draw.
        convention: With "paper", the same g makes √2 times the noise.
        **keys: Other keys of a spec's [model], such as `x0`, `burn_in`, `parameters`, `measurement_sigma`,
            `exposure`, `substeps`, `ma1`, `lag_weights`, and features such as `cycles`, `level` and `tails`.

    Raises:
        FitError: The path diverges.
    """
    model = {"drift": drift, "diffusion": diffusion, "hurst": hurst, "steps": steps, "dt": dt, **keys}
    settings = _settings("simulate", model, seed, convention)
    with translated():
        return _native.simulate(settings, whole_number("member", member))


def simulate_tracks(tracks: int, steps: int, *, seed: int = 0, member: int = 0, **keys: Any) -> Table:
    """Draws particle tracks, as `runner simulate` does for a model with `tracks`.

    By default they diffuse normally in two dimensions, with D = ½ and dt = 1.

    Args:
        tracks: How many.
        steps: The most steps of each.
        seed: With the model and `member`, it decides the tracks.
        member: Which of the seed's independent sets to draw.
        **keys: Keys of a spec's [model], such as `states` (a list of dicts), `coordinates`, `measurement_sigma`,
            `exposure`, `hurst` and `dt`.

    Returns:
        A row for each sample: `track`, `t`, the coordinates, and with states the `state` of the step that leads to it.
    """
    defaults = {"drift": 0, "diffusion": 1, "hurst": 0.5, "dt": 1, "coordinates": 2}
    settings = _settings("simulate_tracks", {**defaults, "tracks": tracks, "steps": steps, **keys}, seed, None)
    with translated():
        columns = _native.simulate_tracks(settings, whole_number("member", member))
    return Table({name: values.astype(int) if is_whole else values for name, values, is_whole in columns})


def _settings(function: str, model: Mapping[str, Any], seed: int, convention: str | None) -> list[Assignment]:
    check_names(function, model, _native.key_names("model"))
    for name in ("hurst", "steps", "dt"):
        real_number(name, model[name])
    if isinstance(model.get("parameters"), Mapping):
        for name, value in model["parameters"].items():
            real_number(f"parameters[{name!r}]", value)
    return assignments(["model"], model) + assignments([], {"seed": seed, "convention": convention})
