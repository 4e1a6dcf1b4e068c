"""The structural model: pure computation, with no Dagster. Import its modules by name."""
