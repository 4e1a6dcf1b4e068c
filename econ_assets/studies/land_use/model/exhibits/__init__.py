"""The model's tables and figures, drawn from tidy frames."""
