"""SEG-Y, SU, RSF and NumPy files, their trace headers, and text tables."""

from opsep.io.create import write
from opsep.io.file import TraceFile, Traces, read
from opsep.io.headers import Headers
from opsep.io.layout import Overrides
from opsep.io.picks import Picks, read_mutes, read_velocities

__all__ = ["Headers", "Overrides", "Picks", "TraceFile", "Traces", "read", "read_mutes", "read_velocities", "write"]
