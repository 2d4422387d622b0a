"""Named arrays in a MATLAB ``.mat`` or a NumPy ``.npz`` file, and dataclasses made of them."""

import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import MISSING, Field, fields
from difflib import get_close_matches
from itertools import combinations
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from twin.errors import InputError, TwinError, option, require_type, warn

SUFFIXES = (".mat", ".npz")
MOST_MAT_BYTES = 2**31 - 2**10  # for one array of a version 5 file, less its heading

_Record = TypeVar("_Record")
_ARRAY_TYPES = {"Bools": bool, "Floats": float, "Complexes": complex}
_SCALAR_TYPES = {"bool": bool, "int": int, "float": float, "str": str}
_WORDS = {bool: "booleans, or 0 and 1", int: "a whole number", float: "real", str: "text"}


def save_arrays(path: str | Path, arrays: Mapping[str, ArrayLike], force: bool = False) -> None:
    """Write a file in the format of its suffix. It appears only once it is whole."""
    path, suffix = _named(path)
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not an ordinary file. Name a file to write.")
    if path.exists() and not force:
        raise InputError(
            f"{path} exists. Add {option('force')} to replace it, or choose another name."
        )
    stored = {name: as_stored(values, suffix) for name, values in arrays.items()}
    for name, array in stored.items():
        if suffix == ".mat" and array.nbytes > MOST_MAT_BYTES:
            raise InputError(
                f"{path}: {name} takes {array.nbytes / 2**30:.1f} GiB, and a .mat file holds 2 GiB"
                " an array. Write a .npz file."
            )
    hidden = path.with_name(f".{path.name}.{os.getpid()}.new")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with hidden.open("wb") as file:
                write_mat(file, stored) if suffix == ".mat" else np.savez(file, **stored)
                file.flush()
                os.fsync(file.fileno())
            hidden.replace(path)
        finally:
            hidden.unlink(missing_ok=True)
    except OSError as error:
        raise TwinError(f"Cannot write {path}: {error.strerror}.") from error


def as_stored(values: ArrayLike, suffix: str) -> Any:
    """Lists of text become cells in MATLAB, and integers doubles, or it would round with them."""
    array = np.asarray(values)
    if array.dtype.kind in "OU":
        return array.astype(object if suffix == ".mat" and array.ndim else str)
    return array.astype(float) if suffix == ".mat" and array.dtype.kind in "iu" else array


def write_mat(file: BinaryIO, stored: Mapping[str, np.ndarray]) -> None:
    """Vectors are columns."""
    from scipy.io import savemat

    columns = {name: each[:, None] if each.ndim == 1 else each for name, each in stored.items()}
    savemat(file, columns)


def load_arrays(path: str | Path, names: list[str]) -> dict[str, np.ndarray]:
    """Those of ``names`` that the file holds. Nothing else is read, and nothing is unpickled."""
    path, suffix = _named(path)
    if not path.is_file():
        raise InputError(f"{path}: there is no such file.")
    try:
        with path.open("rb") as file:
            held, arrays = (_read_mat if suffix == ".mat" else _read_npz)(file, names)
    except Exception as error:  # the two parsers raise a dozen kinds on a damaged file
        mend = "numpy.savez, from arrays of numbers"
        if suffix == ".mat":
            mend = "save('name.mat', '-v7'); version 7.3 and Octave's text are not read"
        raise InputError(
            f"{path} cannot be read as a {suffix} file. Write it with {mend}."
        ) from error
    absent = [name for name in names if name not in arrays]
    for other in sorted(set(held) - set(names)):
        for meant in get_close_matches(other.lower(), absent, n=1, cutoff=0.8):
            warn(f"{path}: {other} is not read. Did you mean '{meant}'?", stacklevel=4)
    return arrays


def save_fields(record: Any, path: str | Path, force: bool) -> None:
    """A dataclass, as an array for each field."""
    values = {field.name: getattr(record, field.name) for field in fields(record)}
    save_arrays(path, {name: each for name, each in values.items() if each is not None}, force)


def load_fields(kind: type[_Record], path: str | Path, axes: Mapping[str, str]) -> _Record:
    """The dataclass ``kind`` from a file, where fields with a default may be missing.

    ``axes`` has a letter for each axis of each array. An array that it leaves out is [J].
    """
    declared: dict[str, Field] = {field.name: field for field in fields(kind)}  # type: ignore[arg-type]
    types = {name: str(field.type).split()[0] for name, field in declared.items()}
    axes = {name: axes.get(name, "J") if types[name] in _ARRAY_TYPES else "" for name in declared}
    arrays = load_arrays(path, list(declared))
    values: dict[str, Any] = {}
    sizes: dict[str, tuple[int, str]] = {}
    try:
        for name, field in declared.items():
            if name not in arrays and field.default is field.default_factory is MISSING:
                raise InputError(
                    f"{name} is missing. It must be an array {_listed(axes[name])} of its own, not"
                    " a field of a struct."
                )
        for name in _surest_first(arrays, axes):
            array = _typed(name, arrays[name], (_ARRAY_TYPES | _SCALAR_TYPES)[types[name]])
            is_for_all = types[name] == "Floats" or declared[name].default_factory is not MISSING
            if array.size == 1 and (is_for_all or not axes[name]):
                values[name] = array.item()
            else:
                values[name] = _shaped(name, array, axes[name], sizes)
        return kind(**values)
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{kind.__name__}: ')}") from None


def _named(path: str | Path) -> tuple[Path, str]:
    require_type("path", path, (str, os.PathLike), "the name of a .mat or .npz file")
    if (suffix := Path(path).suffix.lower()) not in SUFFIXES:
        raise InputError(f"{path}: end the name with .mat for MATLAB, or .npz for NumPy.")
    return Path(path), suffix


def _read_mat(file: BinaryIO, names: list[str]) -> tuple[list[str], dict[str, np.ndarray]]:
    from scipy.io import loadmat, whosmat
    from scipy.sparse import issparse

    held, read = [name for name, *_ in whosmat(file)], loadmat(file, variable_names=names)
    found = {name: read[name] for name in names if name in read}
    return held, {name: each.toarray() if issparse(each) else each for name, each in found.items()}


def _read_npz(file: BinaryIO, names: list[str]) -> tuple[list[str], dict[str, np.ndarray]]:
    """An array of objects is left unread, and stands as an empty one."""

    def member(name: str) -> np.ndarray:
        try:
            return np.asarray(read[name])
        except ValueError as error:
            if "allow_pickle" not in str(error):
                raise
            return np.empty(0, object)

    with np.load(file, allow_pickle=False) as read:
        return read.files, {name: member(name) for name in names if name in read.files}


def _surest_first(arrays: Mapping[str, np.ndarray], axes: Mapping[str, str]) -> list[str]:
    """The first set the sizes, which tell what axes the others have lost, or that they are wrong.

    Those with all their axes lead. Among them, one that the others outvote comes last.
    """
    claims = {
        name: set(zip(axes[name], array.shape, strict=True))
        for name, array in arrays.items()
        if array.ndim == len(axes[name]) > 2
    }
    votes = Counter(claim for each in claims.values() for claim in each)
    most = {axis: max(n for (other, _), n in votes.items() if other == axis) for axis, _ in votes}

    def doubt(name: str) -> tuple[int, int]:
        if name not in claims:
            return 1, -len(axes[name])
        return 0, any(votes[claim] < most[claim[0]] for claim in claims[name])

    return sorted(arrays, key=doubt)


def _typed(name: str, array: np.ndarray, kind: type) -> np.ndarray:
    if array.dtype.kind in ("U" if kind is str else "biufc"):
        with np.errstate(invalid="ignore"):
            cast: np.ndarray = (array if kind in (complex, str) else array.real).astype(
                kind, order="C"
            )
        if kind is str or np.array_equal(cast, array, equal_nan=True):
            return cast
    is_number = array.dtype.kind in "biufc"
    raise InputError(f"{name} must be {_WORDS[kind] if is_number or kind is str else 'numbers'}.")


def _shaped(
    name: str, array: np.ndarray, axes: str, sizes: dict[str, tuple[int, str]]
) -> np.ndarray:
    """``array`` with the axes of length one that MATLAB dropped, and without those that it added.

    ``sizes`` has each axis's length and the array that set it, and learns from this one.
    """
    is_vector = array.ndim == 2 and array.size in array.shape  # a row or a column
    for shape in [array.shape, (array.size,)] if is_vector else [array.shape]:
        for kept in combinations(range(len(axes)), len(shape)):
            full = [shape[kept.index(at)] if at in kept else 1 for at in range(len(axes))]
            known = {axis: (size, name) for axis, size in zip(axes, full, strict=True)} | sizes
            if [known[axis][0] for axis in axes] == full:
                sizes.update(known)
                return array.reshape(full)
    told = [f"{a} is {sizes[a][0]} in {sizes[a][1]}" for a in dict.fromkeys(axes) if a in sizes]
    because = f" ({', '.join(told)})" if told else ""
    raise InputError(f"{name} must be {_listed(axes)}, but has shape {array.shape}{because}.")


def _listed(axes: str) -> str:
    return f"[{', '.join(axes)}]" if axes else "one value"
