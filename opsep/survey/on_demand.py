"""A task's traces, left in their file until they are asked for, so that a wide halo takes no memory."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from opsep.io import TraceFile


@dataclass(frozen=True, eq=False)
class FileTraces:
    """Some `rows` of a `file`, as (trace, time). Indexing reads them, with zeros for the `dead`."""

    file: TraceFile
    rows: NDArray
    dead: NDArray

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), self.file.shape[1]

    @property
    def dtype(self) -> np.dtype:
        return self.file.dtype

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, part: slice | NDArray) -> NDArray:
        traces = self.file.read(self.rows[part])
        traces[self.dead[part]] = 0
        return traces
