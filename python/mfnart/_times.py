"""The library solves along one ray from 0 at a time. This sorts any list of times into rays."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Times that were computed as multiples of one number differ in phase by this much.
PHASE_ROUNDING = 4 * sys.float_info.epsilon


@dataclass(frozen=True)
class Ray:
    """The times phase * lengths. A phase and its opposite share their matrices, so lengths may be negative."""
    phase: complex
    lengths: NDArray[np.float64]  # of one sign, sorted by modulus
    places: list[int]  # in the caller's list


def as_times(t: ArrayLike) -> NDArray[Any]:
    times = np.asarray(t)
    if times.dtype.kind not in "biufc":
        raise TypeError(f"t must be a number or a sequence of numbers, not {t!r}")
    if times.ndim > 1 or not np.isfinite(times).all():
        raise ValueError("t must be a finite number or a flat sequence of them")
    return times.astype(complex if times.dtype.kind == "c" else float)


def same_phase(one: complex, other: complex) -> bool:
    return abs(one - other) <= PHASE_ROUNDING


def rays(times: NDArray[Any]) -> list[Ray]:
    """A time of zero joins the ray of the latest time."""
    values = times.ravel().tolist()
    groups: list[tuple[complex, list[int]]] = []
    for place in sorted(range(len(values)), key=lambda place: -abs(values[place])):
        direction = values[place] / abs(values[place]) if values[place] else groups[0][0] if groups else 1
        places = next((places for known, places in groups if same_phase(known, direction)), None)
        if places is None:
            groups.append((direction, [place]))
        else:
            places.append(place)
    result = []
    for direction, places in groups:
        sign = 1.0 if (direction.real, direction.imag) > (0, 0) else -1.0
        places.reverse()
        result.append(Ray(sign * direction, np.array([sign * abs(values[place]) for place in places]), places))
    return result
