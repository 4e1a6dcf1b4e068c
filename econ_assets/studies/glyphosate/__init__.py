"""Dias, Rocha and Soares (2023): glyphosate sprayed upstream, and the health of infants born downstream."""
