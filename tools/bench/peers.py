"""The chemical model as a user would write it without parasde, in double precision.

Each peer takes a particle count and a number of steps from (100, 100), and returns x and y.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Peer = Callable[[int, int], tuple[Array, Array]]

TAU, EPSILON, DT = 25.0, 0.025, 1e-3
K0, K1, K2, K3, K4, K5 = 60.0, 1.0, 4.8e-3, 6.666e-6, 0.833, 1.0

# The increments' means and variances: linear for x, and cubics in y, highest power first.
X_BIRTH, X_DEATH = K4 * DT / TAU, K5 * DT / TAU
_BIRTH, _DEATH = np.array([0, K2, -K2, K0]), np.array([K3, -3 * K3, K1 + 2 * K3, 0])
A3, A2, A1, A0 = (float(c) for c in (_BIRTH - _DEATH) * DT / EPSILON)
B3, B2, B1, B0 = (float(c) for c in (_BIRTH + _DEATH) * DT / EPSILON)

jax.config.update("jax_enable_x64", True)


def _generator() -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(1))  # NumPy's fastest


def _cubic(out: Array, y: Array, c3: float, c2: float, c1: float, c0: float) -> None:
    np.multiply(y, c3, out=out)
    out += c2
    out *= y
    out += c1
    out *= y
    out += c0


def with_numpy(particles: int, steps: int) -> tuple[Array, Array]:
    """In place, on chunks that stay in the cache."""
    generator, chunk = _generator(), 8192
    all_x, all_y = np.full(particles, 100.0), np.full(particles, 100.0)
    for first in range(0, particles, chunk):
        x, y = all_x[first : first + chunk], all_y[first : first + chunk]
        normal, birth, spread = np.empty((2, x.size)), np.empty(x.size), np.empty(x.size)
        for _ in range(steps):
            generator.standard_normal(out=normal)
            np.multiply(y, X_BIRTH, out=birth)
            np.multiply(x, X_DEATH, out=spread)
            x -= spread
            x += birth
            spread += birth
            normal[0] *= np.sqrt(spread, out=spread)
            x += normal[0]
            np.abs(x, out=x)
            _cubic(spread, y, B3, B2, B1, B0)
            normal[1] *= np.sqrt(spread, out=spread)
            _cubic(spread, y, A3, A2, A1 + 1, A0)
            spread += normal[1]
            np.abs(spread, out=y)
    return all_x, all_y


def _numba_loop(generator: np.random.Generator, all_x: Array, all_y: Array, steps: int) -> None:
    chunk = 256
    u, v = np.empty(chunk), np.empty(chunk)
    for first in range(0, all_x.size, chunk):
        x, y = all_x[first : first + chunk], all_y[first : first + chunk]
        for _ in range(steps):
            for p in range(x.size):
                u[p] = generator.standard_normal()
                v[p] = generator.standard_normal()
            for p in range(x.size):
                birth, death, z = X_BIRTH * y[p], X_DEATH * x[p], y[p]
                x[p] = abs(x[p] + birth - death + np.sqrt(birth + death) * u[p])
                variance = ((B3 * z + B2) * z + B1) * z + B0
                y[p] = abs(z + ((A3 * z + A2) * z + A1) * z + A0 + np.sqrt(variance) * v[p])


_numba_compiled = numba.njit(fastmath=True, error_model="numpy")(_numba_loop)


def with_numba(particles: int, steps: int) -> tuple[Array, Array]:
    """The draws have a loop of their own, so that the step vectorises."""
    x, y = np.full(particles, 100.0), np.full(particles, 100.0)
    _numba_compiled(_generator(), x, y, steps)
    return x, y


def _jax_loop(key: Any, particles: int, steps: int) -> Any:
    def step(state: tuple[Any, Any], step_key: Any) -> tuple[tuple[Any, Any], None]:
        x, y = state
        normal = jax.random.normal(step_key, (2, particles), dtype=jnp.float64)
        birth, death = X_BIRTH * y, X_DEATH * x
        x = jnp.abs(x + birth - death + jnp.sqrt(birth + death) * normal[0])
        variance = ((B3 * y + B2) * y + B1) * y + B0
        y = jnp.abs(y + ((A3 * y + A2) * y + A1) * y + A0 + jnp.sqrt(variance) * normal[1])
        return (x, y), None

    start = jnp.full(particles, 100.0)
    return jax.lax.scan(step, (start, start), jax.random.split(key, steps))[0]


_jax_compiled = jax.jit(_jax_loop, static_argnums=(1, 2))


def with_jax(particles: int, steps: int, generator: str = "threefry2x32") -> tuple[Array, Array]:
    """One compiled scan over the steps."""
    x, y = _jax_compiled(jax.random.key(1, impl=generator), particles, steps)
    return np.asarray(x), np.asarray(y)


PEERS: dict[str, Peer] = {
    f"NumPy {np.__version__}": with_numpy,
    f"Numba {numba.__version__}": with_numba,
    f"JAX {jax.__version__}, threefry": with_jax,
    f"JAX {jax.__version__}, rbg": lambda particles, steps: with_jax(particles, steps, "rbg"),
}
