"""Datasets as netCDF-4 files."""

import json
from collections.abc import Iterable
from importlib.metadata import version
from platform import python_version
from typing import Any

import xarray

from counters.errors import CountersError
from counters.formats.files import PathLike, as_path, replacing
from counters.version import __version__

_LONGEST_NAME = 255
_BLOCK, _OVERHEAD = 1 << 16, 1 << 13  # bytes: written at a time, and for each variable
_SIGNATURES = (b"\x89HDF", b"CDF")


def provenance(
    name: str,
    text: str,
    included: Iterable[tuple[str, str]],
    overrides: Iterable[tuple[str, float]],
) -> dict[str, Any]:
    """The attributes that say which model, and which software, a result came from."""
    versions = {"polymer-counters": __version__, "python": python_version()}
    return {
        "model": name,
        "model_text": text,
        "included": json.dumps(dict(included)),
        "overrides": json.dumps({key: float(value) for key, value in overrides}),
        "versions": json.dumps(versions | {each: version(each) for each in ("numpy", "numba")}),
    }


def write_netcdf(path: PathLike, dataset: xarray.Dataset) -> None:
    """Numeric arrays get checksums."""
    dataset = dataset.copy()
    encoding = {}
    for name, variable in list(dataset.variables.items()):
        if variable.dtype == object and not variable.size:
            dataset[name] = variable.astype(str)  # or its type could not be told
        elif variable.dtype.kind in "iuf" and variable.ndim and variable.size:
            encoding[name] = {"fletcher32": True, "contiguous": False}
    require_short(map(str, dataset.variables))
    with replacing(path) as temporary:
        # The HDF5 library does not survive a full disk, so first see that there is room. A file
        # made in memory would be safer still, but could never be appended to.
        with temporary.open("wb") as file:
            for _ in range(_room_for(dataset) // _BLOCK + 1):
                file.write(bytes(_BLOCK))
        try:
            dataset.to_netcdf(temporary, engine="netcdf4", encoding=encoding)
        except RuntimeError as error:
            raise OSError(str(error)) from None


def require_short(names: Iterable[str], spare: int = 0) -> None:
    """Refuse a name too long for a variable, with `spare` bytes more for what is added to it."""
    for name in names:
        if len(name.encode()) > _LONGEST_NAME - spare:
            raise CountersError(
                f"the name {name[:40]}... is too long for netCDF, which here allows "
                f"{_LONGEST_NAME - spare} bytes; shorten it, or save as .csv"
            )


def _room_for(dataset: xarray.Dataset) -> int:
    """More bytes than its file takes."""
    room = 4 * sum(len(str(each)) for each in dataset.attrs.values())
    for variable in dataset.variables.values():
        room += _OVERHEAD + variable.nbytes * 5 // 4
        if variable.dtype.kind in "OU":
            room += sum(64 + 2 * len(str(each).encode()) for each in variable.values.flat)
    return room


def warm_up() -> None:
    """Make the slow imports behind a first write now, so that an interrupted run need not wait."""
    xarray.Dataset({"x": ("index", [0])}).to_netcdf(engine="netcdf4")


def read_netcdf(path: PathLike) -> xarray.Dataset:
    try:
        with as_path(path).open("rb") as file:
            signature = file.read(4)
    except OSError as error:
        raise CountersError(f"cannot read {path}: {error.strerror}") from None
    if not signature.startswith(_SIGNATURES):
        raise CountersError(
            f"cannot read {path}: it is {'not a netCDF file' if signature else 'empty'}"
        )
    try:
        return xarray.load_dataset(as_path(path).absolute(), engine="netcdf4", decode_times=False)
    except (OSError, RuntimeError, ValueError, KeyError, AttributeError):
        raise CountersError(f"cannot read {path}: it is truncated or damaged") from None
