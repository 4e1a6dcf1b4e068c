"""The settings of JAX that every solver relies on."""

import os

import jax


def configure_jax() -> None:
    """Switch on 64-bit floats, and keep every compiled program if JAX_COMPILATION_CACHE_DIR names a folder.

    Call it in the process that solves, before making any array. Calling it again is harmless.
    """
    jax.config.update("jax_enable_x64", True)
    if folder := os.environ.get("JAX_COMPILATION_CACHE_DIR"):
        jax.config.update("jax_compilation_cache_dir", folder)
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
        jax.config.update("jax_persistent_cache_min_entry_size_bytes", -1)
