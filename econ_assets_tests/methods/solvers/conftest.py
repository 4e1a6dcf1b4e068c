import jax
import pytest

from econ_assets.methods.solvers.runtime import configure_jax


@pytest.fixture(autouse=True)
def strict_jax():
    """64-bit floats, with no implicit promotion of ranks or types."""
    configure_jax()
    with jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        yield
