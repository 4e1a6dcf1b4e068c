"""Pure computation that more than one study can use. Nothing here imports Dagster."""
