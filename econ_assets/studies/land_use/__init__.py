"""Coeurdacier, Oswald and Teignier (2025): structural change, land use and urban expansion in France."""
