# For a plain `dagster dev` or `dagster asset materialize`. `econ-assets` writes its own settings into storage.
telemetry:
  enabled: false
