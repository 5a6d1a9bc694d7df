"""The manual's recipe for JAX. It runs in a process of its own, since a fork would lose JAX's threads."""

import re
import subprocess
import sys
from pathlib import Path

CHECK = """
from opsep.operators import ParabolicRadon

A = ParabolicRadon(30, [0, 100, 200], [0, 1e-6], dt=0.004, dtype=np.float32)
x = np.random.default_rng(0).standard_normal((2, *A.dims), np.float32)
gradients = jax.jit(jax.vmap(jax.grad(lambda x: jax.numpy.tanh(for_jax(A)(x)).sum())))(x)
dense = A.todense()
np.testing.assert_allclose(gradients.reshape(2, -1), np.cosh(x.reshape(2, -1) @ dense.T) ** -2 @ dense, atol=1e-4)
"""


def test_gradients_through_an_operator_are_those_of_its_dense_matrix():
    (recipe,) = re.findall(r"```py\n(.*?)```", (Path(__file__).parents[1] / "docs/solvers.md").read_text("utf-8"), re.S)
    done = subprocess.run([sys.executable, "-c", recipe + CHECK], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
