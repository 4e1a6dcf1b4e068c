"""How the study's numbers are laid out, under the names that the published ones have."""
