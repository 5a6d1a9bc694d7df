"""Trace headers: words by name, and positions in metres."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from opsep.errors import GeometryError
from opsep.io.dictionary import LARGEST_ANGLE
from opsep.io.layout import Layout
from opsep.io.offsets import compare_offsets, lacks_an_end
from opsep.io.samples import ORDER
from opsep.io.words import Place, locate, scaled, word

# Trace identification codes, from table 3 of SEG-Y revision 2.
DEAD, _DUMMY = 2, 3
AUXILIARY = (-1, *range(4, 11), *range(18, 25))
_NOT_SEISMIC = (DEAD, _DUMMY, *AUXILIARY)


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
        layout, place = self._layout, self._place(key)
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

    def is_set(self, *keys: str) -> bool:
        """Whether the file uses any of these words. They may be zero in these traces alone, as at cdp 0."""
        sampled = np.frombuffer(self._layout.set_bytes, np.uint8)[None]
        others = Headers(sampled, np.zeros(1, int), self._layout) if sampled.size else self
        return any(self[key].any() or others[key].any() for key in keys)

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

        Where the word is only a rounded form of the distance that the coordinates give, that distance is taken,
        with the word's sign. `TraceFile.warnings` says if the two disagree.

        Offsets from coordinates are negative where the receiver has the lower x, or the lower y on a
        line that runs mostly along y.

        Raises
        ------
        GeometryError
            If there is more than one trace and the headers give neither.
        """
        if (stored := self["offset"]).any():
            return np.where(stored < 0, -1, 1) * compare_offsets(self).best
        sources, receivers = self.sources, self.receivers
        steps = receivers - sources
        if (not steps.any() and (len(self) > 1 or not sources.any())) or (steps.any() and lacks_an_end(self).all()):
            remedy = "--word offset=BYTE" if self._layout.header_bytes else "for RSF, --word offset=axis2"
            raise GeometryError(
                f"{self._layout.data_path.name} gives no offsets: they are all zero, and the coordinates give no "
                f"distance between source and receiver. Fill in the headers, or say where offsets are ({remedy})"
            )
        along = steps[:, np.abs(steps).sum(axis=0).argmax()]
        return np.hypot(*steps.T) * np.where(along < 0, -1, 1)

    @property
    def delays(self) -> NDArray:
        """The time of each trace's first sample, in seconds."""
        if not self._layout.header_bytes or self._layout.t0_given:
            return np.full(len(self), self._layout.t0)
        return scaled(self["delrt"], self["sctrh" if self._layout.has_time_scalar else "none"]) / 1000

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

    def _place(self, key: str | int) -> Place | str:
        """Where a word is in this file, after the user's overrides."""
        moved = {locate(name): locate(place) for name, place in self._layout.words.items()}
        return moved.get(locate(key), locate(key))

    def _positions(self, x: str, y: str) -> NDArray:
        positions = scaled(np.stack([self[x], self[y]], axis=1), self["scalco"][:, None])
        if positions.any() and (angles := self._are_angles()).any():
            raise GeometryError(
                f"{self._layout.data_path.name} gives longitudes and latitudes (counit = {self['counit'][angles][0]}): "
                "project them to metres or, if they are lengths after all, pass --word counit=none"
            )
        return positions * self._layout.length_unit

    def _are_angles(self) -> NDArray:
        """Where coordinates are longitudes and latitudes.

        The unit word is not believed if they are too large for angles, or if they differ by the stored offsets.
        """
        units = self["counit"]
        if not (claimed := np.isin(units, list(LARGEST_ANGLE))).any():
            return claimed
        sx, sy, gx, gy = (scaled(self[name], self["scalco"]) for name in ("sx", "sy", "gx", "gy"))
        largest = np.select([units == code for code in LARGEST_ANGLE], list(LARGEST_ANGLE.values()))
        too_large = (np.abs([sx, sy, gx, gy]).max(axis=0) > largest)[claimed].any()
        offsets = np.abs(self["offset"])
        as_offsets = offsets.any() and np.allclose(np.hypot(gx - sx, gy - sy), offsets, rtol=0.1, atol=1)
        return claimed & (not (too_large or as_offsets))
