"""Variable labels for exported tables. Land is in regions, people in the mean region's of 1840."""

from econ_assets.studies.land_use.measurement.labels import LABELS as MEASUREMENT_LABELS
from econ_assets.studies.land_use.model.parameters import DESCRIPTIONS

_INPUTS = {
    "stheta_rural": "Smoothed rural productivity (1840 = 1)",
    "stheta_urban": "Smoothed urban productivity (1840 = 1)",
    "population_index": "National population (1840 = 1)",
    "relative_price": "Smoothed farmland price over that of the first city",
    "is_printed": "Read from the paper's Figure B.6",
}
_EQUILIBRIUM = {
    "L": "Workers in all regions (1 a region in 1840)",
    "p": "Price of the rural good (urban goods)",
    "r": "Land rent paid out per head (urban goods)",
    "residual": "Largest absolute residual of the conditions",
    "workers_per_land": "Farm workers per unit of farmland",
    "theta_r": "Rural productivity (national mean of 1840 = 1)",
    "theta_u": "Urban productivity (national mean of 1840 = 1)",
    "w_u": "Urban wage (urban goods)",
    "w_r": "Rural wage (urban goods)",
    "L_u": "Urban workers",
    "L_r": "Farm workers",
    "phi": "Radius of the city (a region has area 1)",
    "S_r": "Farmland (share of the region)",
    "rho_r": "Farmland rent (urban goods)",
    "problem": "Why there is no equilibrium",
    "horizon": "Last date of the path that values land and houses",
}
_OUTCOMES = {
    "rural_price": _EQUILIBRIUM["p"],
    "radius": _EQUILIBRIUM["phi"],
    "farmland_rent": _EQUILIBRIUM["rho_r"],
    "urban_population": "Urban workers (model units, or an index)",
    "rural_population": "Farm workers (model units)",
    "urban_area": "Urban area (regions, or an index)",
    "rural_area": "Land under farms and rural homes (regions)",
    "density": "People per km² in the data; per region of land in the model",
    "central_density": "Density within 15% of the city's radius of 1840",
    "fringe_density": "Density at the city's edge",
    "speed": "Mean commuting speed (model units)",
    "productivity_gap": "Urban over rural output per worker",
    "urban_rents": "Total rent of urban land (urban goods)",
    "rural_rents": "Total rent of rural land (urban goods)",
    "housing_spending": "Spending on housing (urban goods)",
    "urban_spending": "Spending on the urban good (urban goods)",
    "rural_spending": "Spending on the rural good (urban goods)",
    "gdp": "Output of both sectors (urban goods)",
    "gdp_per_head": "Output per worker (urban goods)",
    "urban_land_wealth": "Present value of the rents of urban land",
    "rural_land_wealth": "Present value of the rents of rural land",
    "land_value": "Value of a unit of farmland, current rent included",
    "house_price": "Real price of a unit of floor space",
    "rural_employment_share": "Farming's share of employment",
    "urban_over_rural_area": "Urban area over rural area",
    "housing_share": "Share of spending on housing",
    "urban_good_share": "Share of spending on the urban good",
    "rural_good_share": "Share of spending on the rural good",
    "rural_land_share": "Rural share of land value",
    "rural_land_percent": "Rural share of land value (%)",
    "urban_land_percent": "Urban share of land value (%)",
}
_ESTIMATION = {
    "loss": "Weighted sum of squared gaps between data and model",
    "initial_loss": "Loss at the starting point",
    "contribution": "Weighted squared gap between data and model",
    "sensitivity": "Change in the estimate per unit of the moment",
    "sensitivity_within_bounds": "Sensitivity, holding the parameters that are at a bound",
}

LABELS = MEASUREMENT_LABELS | DESCRIPTIONS | _INPUTS | _EQUILIBRIUM | _OUTCOMES | _ESTIMATION
