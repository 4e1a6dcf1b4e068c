"""Asher, Lunt, Matsuura and Novosad (2021): consistent places in India, and what night lights measure."""
