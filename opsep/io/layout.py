"""Where a file's traces lie, and what the user may say about it when its headers lie."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from opsep.errors import FileError, InputError
from opsep.io.samples import ORDER, SAMPLE_FORMATS, sample_bytes
from opsep.io.units import required_metres_in
from opsep.io.words import locate

FORMATS = {"segy": "SEG-Y", "su": "SU", "rsf": "RSF", "npy": "NumPy"}
SUFFIXES = {".sgy": "segy", ".segy": "segy", ".su": "su", ".rsf": "rsf", ".npy": "npy"}
LARGEST_LINE = 10**7  # in an inline or crossline word. Revision 0 and SU may keep anything there


@dataclass(frozen=True, kw_only=True)
class Overrides:
    """Facts about a file that replace what its headers say. Whatever is left out is detected.

    Attributes
    ----------
    format : {"segy", "su", "rsf", "npy"}, optional
    byte_order : {"big", "little"}, optional
    sample_format : str, optional
        "ibm32", or the name of a NumPy type such as "float32" (IEEE) or "int16".
    samples : int, optional
        Samples a trace, for SEG-Y and SU.
    dt, t0 : float, optional
        The sample interval and the time of the first sample, in seconds.
    words : mapping, optional
        Where header words really are, as in ``{"fldr": 17, "offset": "233:f4", "counit": "none"}``.
        Each place is a key of `Headers`.
    length_unit : str, optional
        What the offsets and coordinates are in, such as "ft" or "km". They are converted to metres on reading.
    """

    format: str | None = None
    byte_order: str | None = None
    sample_format: str | None = None
    samples: int | None = None
    dt: float | None = None
    t0: float | None = None
    words: Mapping[str, str | int] = field(default_factory=dict)
    length_unit: str | None = None

    def __post_init__(self) -> None:
        for name, choices in (("format", FORMATS), ("byte_order", ORDER), ("sample_format", SAMPLE_FORMATS)):
            if (value := getattr(self, name)) is not None and value not in choices:
                raise InputError(f"the {name.replace('_', ' ')} must be one of {', '.join(choices)}, not {value!r}")
        if self.samples is not None and self.samples < 1:
            raise InputError(f"samples must be 1 or more, not {self.samples}")
        if self.dt is not None and not 0 < self.dt < math.inf:
            raise InputError(f"dt must be a number of seconds above zero, not {self.dt}")
        if self.t0 is not None and not math.isfinite(self.t0):
            raise InputError(f"t0 must be a finite number of seconds, not {self.t0}")
        if self.length_unit is not None:
            required_metres_in(self.length_unit)
        for key in (*self.words, *self.words.values()):
            locate(key)


@dataclass(frozen=True, kw_only=True)
class Layout:
    """A run of equal records in `data_path`, each a trace header (if the format has them) and samples."""

    format: str
    data_path: Path
    byte_order: str
    sample_format: str
    shape: tuple[int, ...]
    start: int
    header_bytes: int = 0
    trailer_bytes: int = 0
    dt: float | None = None
    t0: float = 0.0
    t0_given: bool = False  # by the user, so the delay words are ignored
    counted: bool = False  # every trace header gives the sample count, so reads can check it
    transposed: bool = False  # a NumPy array in Fortran order
    length_unit: float = 1.0  # metres
    axes: tuple[tuple[float, float], ...] = ()  # origin and step of RSF axes 2 and 3
    axis_names: tuple[str, ...] = ("", "")  # their labels and units, in lower case
    words: Mapping[str, str | int] = field(default_factory=dict)
    found: Mapping[str, str] = field(default_factory=dict)  # how each fact was found
    warnings: tuple[str, ...] = ()
    revision: int = 1  # of SEG-Y; 0 assigns no byte of a trace header beyond 180
    sample_order: str | None = None  # if not that of the headers
    pairs_swapped: bool = False
    float_code: tuple[int, bytes] = (0, b"")  # where and how SEG-Y would say "IEEE"
    micros: int | None = None  # the interval word that `dt` stands for, if others count
    domain: str = "time"  # or "depth", or what else the samples are
    ignored: frozenset[str] = frozenset()  # words that plainly hold something else
    set_bytes: bytes = b""  # a trace header whose bits are set wherever those of some sampled trace are
    cable: complex = 1  # x + iy: where a positive offset points, if the headers have only one end of each trace
    cable_checked: bool = False  # against the cdp numbers or the data, since offsets may lack their sign

    @property
    def has_time_scalar(self) -> bool:
        """SU and revision 0 of SEG-Y may keep something else in the bytes of the time scalar."""
        return self.format == "segy" and self.revision > 0

    @property
    def traces(self) -> int:
        return math.prod(self.shape[:-1])

    @property
    def record_bytes(self) -> int:
        return self.header_bytes + self.shape[-1] * sample_bytes(self.sample_format)

    @property
    def end(self) -> int:
        return self.start + self.traces * self.record_bytes


def check_array_size(path: Path, layout: Layout) -> Layout:
    """Refuse an RSF or NumPy header that claims more, or less, than the data that there are."""
    if min(layout.shape) < 1:
        raise FileError(f"{path} holds no traces: its header gives the shape {layout.shape}")
    claimed, present = layout.end - layout.start, layout.data_path.stat().st_size - layout.start
    if claimed != present:
        cause = "it is cut short, or its header is wrong" if claimed > present else "its header is wrong"
        raise FileError(
            f"{path} claims {' × '.join(map(str, layout.shape))} {layout.sample_format} samples, "
            f"{claimed:,} bytes, but has {present:,}: {cause}"
        )
    return layout
