"""The errors and the warning that opsep raises. Each message names the cause and the remedy."""

__all__ = [
    "FileError",
    "GeometryError",
    "InputError",
    "LimitError",
    "OpsepError",
    "OpsepWarning",
    "StructureError",
    "UnstableFilterError",
]


class OpsepError(Exception):
    """Base of every error that opsep raises on purpose."""


class InputError(OpsepError, ValueError):
    """An array, shape or setting that cannot be used."""


class GeometryError(InputError):
    """Source and receiver positions that a method cannot work with."""


class StructureError(InputError):
    """Goals that lack the structure which a fast path needs. The generic solvers take them."""


class FileError(OpsepError, ValueError):
    """A file that cannot be read, or written, as asked."""


class LimitError(OpsepError, MemoryError):
    """Work that would need more memory than there is."""


class UnstableFilterError(OpsepError, ArithmeticError):
    """Division by a filter that blows up."""


class OpsepWarning(UserWarning):
    """A result that should not be trusted without a look, or work that was left undone."""
