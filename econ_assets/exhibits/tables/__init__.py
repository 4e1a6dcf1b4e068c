"""Tables: a layout declared as data, resolved to a grid, and written as LaTeX, HTML and CSV."""
