import numpy as np

from opsep.inversion.preconditioners.block_inverse import BlockInverse
from opsep.inversion.solvers.patches import _Root


def blocks(dtype):
    """Positive definite, as the normal matrices of patchwise filters are."""
    roots = np.random.default_rng(0).standard_normal((2, 5, 4, 7))
    return (roots @ roots.mT).astype(dtype)


def hermitian_blocks(dtype):
    roots = np.random.default_rng(0).standard_normal((2, 5, 4, 7, 2)) @ [1, 1j]
    return (roots @ roots.conj().mT).astype(np.result_type(dtype, np.complex64))


CASES = {
    "complex BlockInverse": lambda dtype: BlockInverse(hermitian_blocks(dtype), 0.1),
    "the Cholesky factor of complex patch blocks": lambda dtype: _Root(hermitian_blocks(dtype)),
    "BlockInverse": lambda dtype: BlockInverse(blocks(dtype), 0.1),
    "the Cholesky factor of patch blocks": lambda dtype: _Root(blocks(dtype)),
}
