"""Variable labels for the data side's exported tables."""

from econ_assets.studies.land_use.measurement.sources import CROPS

_CITIES = {
    "CODGEO": "INSEE code of the main commune (Paris is 75060)",
    "LIBGEO": "City",
    "DEP": "Département",
    "REG": "Region",
    "rank": "Rank of the city, largest first",
    "city": "City, by code or name",
    "year": "Year",
    "pop": "Population (people)",
    "area": "Urban area (km²)",
    "area_km2": "Urban area (km²)",
    "density": "People per km²",
    "early_vintage": "From the authors' city table of 2021",
    "cutoff": "Built-up share above which a cell is urban (%)",
    "cells": "Raster cells",
    "touches_box": "The patch reaches the edge of the city's box",
    "lon_min": "Western edge of the box (degrees)",
    "lon_max": "Eastern edge of the box (degrees)",
    "lat_min": "Southern edge of the box (degrees)",
    "lat_max": "Northern edge of the box (degrees)",
    "distance_km": "Inner edge of the ring (km from the centre)",
    "people_per_cell": "Mean population of the ring's cells",
    "gradient": "Fall in log density per km",
}
_PRICES = {
    "PRA_Code": "Small farming region",
    "price": "Farmland price (francs a hectare)",
    "log_price": "Log farmland price",
    "log_density": "Log people per km²",
    "log_wage": "Log mean net wage of the urban area",
    "log_wheat_yield": "Log wheat yield of the département",
    "wheat_share": "Share of the département's farmland in wheat, 2000",
    "cereal_share": "Share of the département's farmland in cereals, 2000",
    **{f"shift_share_{crop}": f"1960 share of area in {crop} × log national yield" for crop in CROPS},
    "first_stage_f": "Kleibergen-Paap first-stage F",
}
_SERIES = {
    "theta_rural": "Rural productivity (index)",
    "theta_urban": "Urban productivity (index)",
    "Employment_rural": "Farming's share of employment",
    "Land_rural": "Farming's share of land",
    "farmland_percent": "Farmland (% of area)",
    "farm_price": "Price of farm goods (1949 = 100)",
    "non_farm_price": "Price of other goods (1949 = 100)",
    "gdp_price": "Price of GDP (1949 = 100)",
    "P_rural_Toutain": "Farm over other prices, from value added (1949 = 1)",
    "P_rural_Sauvy": "Farm over other prices, from Sauvy's index (1949 = 1)",
    "SpendingShare_Rural": "Share of spending on food",
    "SpendingShare_Housing": "Share of spending on housing",
    "SpendingShare_Urban": "Share of spending on clothing and other goods",
    "AgriLand_inc": "Value of farmland over national income",
    "HousingLand_inc": "Value of the land under housing over national income",
    "average_speed_kmh": "Commuting speed in Paris (km/h)",
    "Comm_speed_Paris": "Commuting speed in Paris (first year = 1)",
    "filled": "From the authors' series with gaps filled in",
}

LABELS = _CITIES | _PRICES | _SERIES
