"""A nonstationary filter, and the file in which it is kept."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from uuid import uuid4

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import FileError, InputError
from opsep.filters.helix_filter import HelixFilter, as_coefficients, free_lags
from opsep.filters.micropatches import Micropatches

_FORMAT, _VERSION = "opsep filter bank", 2
_AXES_OF_VERSION_1 = 3  # at most, and its coefficients are real. Version 2 has the same arrays without those limits


@dataclass(frozen=True, eq=False, init=False, repr=False)
class FilterBank:
    """One `HelixFilter` for each micropatch, all with the same lags.

    Parameters
    ----------
    lags : array_like of int, (n, ndim)
    coefficients : array_like, ``(*patches.shape, n)``
        Real or complex.
    patches : Micropatches
    sigma : array_like, ``patches.dims``, optional
        For prediction-error filters, the local size of the prediction error. The leading 1 throws away
        how strong a pattern is; this keeps it.
    """

    lags: NDArray
    coefficients: NDArray
    patches: Micropatches
    sigma: NDArray | None

    def __init__(
        self, lags: ArrayLike, coefficients: ArrayLike, patches: Micropatches, *, sigma: ArrayLike | None = None
    ) -> None:
        lags = free_lags(lags)
        if lags.shape[1] != len(patches.dims):
            raise InputError(f"the lags have {lags.shape[1]} axes but the patches cover shape {patches.dims}")
        sigma = None if sigma is None else as_coefficients(sigma, patches.dims, "sigma")
        if sigma is not None and (np.iscomplexobj(sigma) or sigma.min() < 0):
            raise InputError("sigma is a size, so it cannot be negative or complex")
        object.__setattr__(self, "lags", lags)
        object.__setattr__(self, "coefficients", as_coefficients(coefficients, (*patches.shape, len(lags))))
        object.__setattr__(self, "patches", patches)
        object.__setattr__(self, "sigma", sigma)

    def __repr__(self) -> str:
        return f"<FilterBank: {len(self.lags)} coefficients on each of {self.patches.shape} patches>"

    def at(self, *sample: int) -> HelixFilter:
        """The filter in force at a sample, such as ``bank.at(trace, time)``."""
        dims = self.patches.dims
        if len(sample) != len(dims) or not all(0 <= i < n for i, n in zip(sample, dims, strict=True)):
            raise InputError(f"sample {sample} is not in an array of shape {dims}")
        return HelixFilter(self.lags, self.coefficients[tuple(np.floor_divide(sample, self.patches.size))])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the bank as a NumPy ``.npz`` archive under exactly this name, whole or not at all.

        It has the lowest format version that can hold it, so that earlier releases read all that they can use.
        """
        path = Path(path)
        version = 1 if np.isrealobj(self.coefficients) and self.lags.shape[1] <= _AXES_OF_VERSION_1 else 2
        arrays = {"format": _FORMAT, "version": version, "lags": self.lags, "coefficients": self.coefficients}
        arrays |= {"dims": self.patches.dims, "patch_size": self.patches.size}
        arrays |= {} if self.sigma is None else {"sigma": self.sigma}
        partial = path.with_name(f".{path.name}.{uuid4().hex}.partial")
        try:
            with partial.open("wb") as file:
                np.savez(file, **arrays)  # type: ignore[arg-type]
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        except OSError as error:
            raise FileError(f"cannot write {path}: {error.strerror}. Check the folder and its free space") from error
        finally:
            partial.unlink(missing_ok=True)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> FilterBank:
        """Read what `save` wrote. Nothing is unpickled."""
        try:
            with open(path, "rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as stored:
                file.seek(-12, os.SEEK_END)  # the archive's count of its members, which a damaged list falls short of
                if (
                    int.from_bytes(file.read(2), "little") != len(stored.files)
                    or not stored.zip
                    or stored.zip.testzip()
                ):
                    raise ValueError("it is damaged")
                if str(stored["format"]) != _FORMAT:
                    raise ValueError("it holds something else")
                version = int(stored["version"])
                if version <= _VERSION:
                    patches = Micropatches(stored["dims"].tolist(), stored["patch_size"].tolist())
                    return cls(stored["lags"], stored["coefficients"], patches, sigma=stored.get("sigma"))
        except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
            raise FileError(f"cannot read {path}: {error.strerror}") from error
        except Exception as error:  # zipfile and NumPy's parser raise a dozen kinds between them
            raise FileError(f"{path} is not a whole filter bank ({error}): write it with FilterBank.save") from error
        raise FileError(f"{path} has format version {version} and this opsep reads up to {_VERSION}: upgrade opsep")
