"""Seeded synthetic inputs in the layout of the authors' files."""
