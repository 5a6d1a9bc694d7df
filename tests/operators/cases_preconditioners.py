import numpy as np

from opsep.inversion.preconditioners.block_inverse import BlockInverse
from opsep.inversion.solvers.patches import _Root


def blocks(dtype):
    """Positive definite, as the normal matrices of patchwise filters are."""
    roots = np.random.default_rng(0).standard_normal((2, 5, 4, 7))
    return (roots @ roots.mT).astype(dtype)


CASES = {
    "BlockInverse": lambda dtype: BlockInverse(blocks(dtype), 0.1),
    "the Cholesky factor of patch blocks": lambda dtype: _Root(blocks(dtype)),
}
