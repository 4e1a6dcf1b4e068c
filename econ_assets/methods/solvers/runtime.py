"""The settings of JAX that every solver relies on."""

import os

import jax

# These halve the time to compile small models on a CPU. XLA aborts on a flag that it does not know,
# so they are set only for the releases on which they were tried.
_QUICK_COMPILE_FLAGS = {"xla_cpu_use_fusion_emitters": "false", "xla_cpu_parallel_codegen_split_count": "1"}
_TRIED_RELEASES = {(0, 10)}


def configure_jax() -> None:
    """Switch on 64-bit floats, and keep every compiled program if JAX_COMPILATION_CACHE_DIR names a folder.

    Call it in the process that solves, before making any array. Calling it again is harmless.
    """
    jax.config.update("jax_enable_x64", True)
    if jax.__version_info__[:2] in _TRIED_RELEASES:
        flags = os.environ.get("XLA_FLAGS", "")
        unset = [f"--{name}={value}" for name, value in _QUICK_COMPILE_FLAGS.items() if name not in flags]
        os.environ["XLA_FLAGS"] = " ".join([*flags.split(), *unset])
    if folder := os.environ.get("JAX_COMPILATION_CACHE_DIR"):
        jax.config.update("jax_compilation_cache_dir", folder)
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
        jax.config.update("jax_persistent_cache_min_entry_size_bytes", -1)
