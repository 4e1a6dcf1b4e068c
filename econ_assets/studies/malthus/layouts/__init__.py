"""The study's tables and figures, drawn from tidy frames. The assets say which frames."""
