"""All that touches Dagster: the asset definitions, the job that `build` runs, and the shared history."""
