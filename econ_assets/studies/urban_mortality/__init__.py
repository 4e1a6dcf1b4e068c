"""Jedwab and Vollrath, "The Urban Mortality Transition and Poor-Country Urbanization"."""
