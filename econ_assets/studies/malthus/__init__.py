"""Johnson and Vollrath (2017): the land elasticity of farming, from global rasters."""
