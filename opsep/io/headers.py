"""Trace headers: words by name, and positions in metres."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from opsep.errors import GeometryError
from opsep.io.layout import Layout
from opsep.io.samples import ORDER
from opsep.io.words import locate, scaled, word

_NOT_SEISMIC = (-1, *range(2, 11), *range(18, 25))  # SEG-Y revision 2, table 3
_LARGEST_ANGLE = {2: 360 * 3600, 3: 360, 4: 3600000}  # by coordinate unit: arc seconds, degrees, DDDMMSS


class Headers:
    """The headers of some traces of a file, from `read` or `TraceFile.headers`.

    ``headers[key]`` is one word of every trace, as stored. A key is a Seismic Unix name (``"fldr"``),
    a segyio name (``"FieldRecord"``), a byte counting from 1 (``9``), or a byte and a type (``"233:f4"``).

    RSF and NumPy files have no trace headers. There ``"tracf"`` counts traces in a gather and ``"fldr"``
    counts gathers, from 1; ``"axis2"`` and ``"axis3"`` are the RSF axes; and other words are zero.

    Attributes
    ----------
    rows : ndarray
        The place of each trace in the file, counting from 0.
    """

    def __init__(self, raw: NDArray, rows: NDArray, layout: Layout) -> None:
        self._raw = raw
        self._layout = layout
        self.rows = rows

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return f"<Headers of {len(self)} traces>"

    def __getitem__(self, key: str | int) -> NDArray:
        layout = self._layout
        moved = {locate(name): locate(place) for name, place in layout.words.items()}
        place = moved.get(locate(key), locate(key))
        if layout.header_bytes:
            if isinstance(place, tuple):
                return word(self._raw, place, ORDER[layout.byte_order])
        else:
            gather, trace = np.divmod(self.rows, (1, *layout.shape)[-2])
            words = {locate("tracl"): self.rows + 1, locate("fldr"): gather + 1, locate("tracf"): trace + 1}
            if layout.axes:
                (o2, d2), (o3, d3) = layout.axes
                words |= {"axis2": o2 + d2 * trace, "axis3": o3 + d3 * (gather % (1, 1, *layout.shape)[-3])}
            if place in words:
                return words[place]
        return np.zeros(len(self), np.int64)

    def take(self, traces: Any) -> "Headers":
        """The headers of some of these traces, chosen by a slice, indices or a mask."""
        return Headers(self._raw[traces], self.rows[traces], self._layout)

    def live_or_all(self) -> "Headers":
        """Those of the traces that are live, or all if none is."""
        return self.take(live) if (live := self.is_live).any() else self

    @property
    def sources(self) -> NDArray:
        """Source x and y in metres, (trace, 2), with the coordinate scalar applied."""
        return self._positions("sx", "sy")

    @property
    def receivers(self) -> NDArray:
        """Receiver x and y in metres, (trace, 2), with the coordinate scalar applied."""
        return self._positions("gx", "gy")

    @property
    def offsets(self) -> NDArray:
        """Signed offsets in metres: the offset word or, where all of those are zero, from coordinates.

        Offsets from coordinates are negative where the receiver has the lower x, or the lower y on a
        line that runs mostly along y.

        Raises
        ------
        GeometryError
            If there is more than one trace and the headers give neither.
        """
        if (stored := self["offset"]).any():
            return stored * self._layout.length_unit
        steps = self.receivers - self.sources
        if not steps.any() and (len(self) > 1 or not self.sources.any()):
            remedy = "--word offset=BYTE" if self._layout.header_bytes else "for RSF, --word offset=axis2"
            raise GeometryError(
                f"{self._layout.data_path.name} gives no offsets: they are all zero, and so is the distance "
                f"between source and receiver. Fill in the headers, or say where offsets are ({remedy})"
            )
        along = steps[:, np.abs(steps).sum(axis=0).argmax()]
        return np.hypot(*steps.T) * np.where(along < 0, -1, 1)

    @property
    def delays(self) -> NDArray:
        """The time of each trace's first sample, in seconds."""
        if not self._layout.header_bytes or self._layout.t0_given:
            return np.full(len(self), self._layout.t0)
        # SU and revision 0 may keep something else in the bytes of the time scalar.
        assigned = self._layout.format == "segy" and self._layout.revision
        return scaled(self["delrt"], self["sctrh" if assigned else "none"]) / 1000

    @property
    def intervals(self) -> NDArray:
        """Each trace's own sample interval in seconds; NaN if the file has none."""
        layout = self._layout
        micros = self["none" if layout.micros is None else "dt"]
        return np.where(np.isin(micros, (0, layout.micros or 0)), layout.dt or np.nan, micros / 1e6)

    @property
    def weights(self) -> NDArray:
        """2⁻ᴺ for SEG-Y's trace weighting factor N. Samples are multiplied by it when read."""
        used = self._layout.format == "segy" and "trwf" not in self._layout.ignored
        return np.exp2(-self["trwf" if used else "none"].clip(-100, 100))

    @property
    def components(self) -> NDArray:
        """The trace identification code, with 1 for a trace that has none."""
        codes = self["none" if "trid" in self._layout.ignored else "trid"]
        return np.where(codes == 0, 1, codes)

    @property
    def is_seismic(self) -> NDArray:
        """False for traces that are flagged as dead, or as auxiliary: time breaks, sweeps, signatures and the like."""
        return ~np.isin(self.components, _NOT_SEISMIC)

    @property
    def is_live(self) -> NDArray:
        """`is_seismic`, less the traces whose coordinates are zero while the others' here lie far from there."""
        live = self.is_seismic
        for x, y in (("sx", "sy"), ("gx", "gy")):
            points = scaled(self[x] + 1j * self[y], self["scalco"])
            known = np.unique(points[live & (points != 0)])
            if known.size and (points[live] == 0).any():
                near = known[np.argsort(abs(known))[:32]]
                steps = np.sort(abs(near - near[:, None]), axis=1)[:, 1:2]
                if abs(near[0]) > max(20 * np.median(steps) if steps.size else 1000, 500):
                    live = live & (points != 0)
        return live

    def _positions(self, x: str, y: str) -> NDArray:
        positions = scaled(np.stack([self[x], self[y]], axis=1), self["scalco"][:, None])
        unit = int(self["counit"][0]) if len(self) else 0
        if 0 < np.abs(positions).max(initial=0) <= _LARGEST_ANGLE.get(unit, 0) and self._angles():
            raise GeometryError(
                f"{self._layout.data_path.name} gives longitudes and latitudes (counit = {unit}): project "
                "them to metres or, if they are lengths after all, pass --word counit=none"
            )
        return positions * self._layout.length_unit

    def _angles(self) -> bool:
        """Whether the unit word is to be believed: it is not if coordinates differ by the stored offsets."""
        steps = [scaled(self["g" + axis] - self["s" + axis], self["scalco"]) for axis in "xy"]
        offsets = np.abs(self["offset"])
        return not (offsets.any() and np.allclose(np.hypot(*steps), offsets, rtol=0.1, atol=1))
