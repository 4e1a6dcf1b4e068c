"""Solvers for structural models, in JAX. Import the modules by name: this package itself imports nothing."""
