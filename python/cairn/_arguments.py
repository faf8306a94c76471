"""The types of arguments that many functions share, and their checks."""

import os
import threading
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]
Log: TypeAlias = Callable[[str], object] | None
Progress: TypeAlias = Callable[[str, int, int], object] | None
Cancel: TypeAlias = threading.Event | None
Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]

QUIETLY: dict[str, Any] = {"threads": 0, "log": None, "progress": None, "cancel": None}


def paths_of(paths: PathLike | Iterable[PathLike]) -> list[PathLike]:
    return [paths] if isinstance(paths, str | os.PathLike) else list(paths)


def floats_of(name: str, values: ArrayLike, *shape: int) -> Floats:
    """An array of N x `shape`."""
    wanted = " x ".join(["N", *map(str, shape)])
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is no array of numbers. Give one of {wanted}.") from error
    if array.size == 0:
        return array.reshape(0, *shape)
    if array.ndim != 1 + len(shape) or array.shape[1:] != shape:
        raise InputError(f"{name} has the shape {array.shape}. Give an array of {wanted}.")
    return array


def indices_of(name: str, values: ArrayLike, *shape: int) -> Integers:
    array = floats_of(name, values, *shape)
    if not np.all((array >= 0) & (array < 2**31) & (array == np.floor(array))):
        raise InputError(f"{name} holds a number that is no index. Count from 0, and leave out what has no partner.")
    return array.astype(np.int64)


def require_equal_lengths(**arrays: NDArray[Any]) -> None:
    if len({len(array) for array in arrays.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(array)}" for name, array in arrays.items())
        raise InputError(f"The rows differ in number: {lengths}. Give as many of each.")
