import pytest


@pytest.fixture(scope="session")
def inputs():
    """The demo's series and cities, as the model takes them."""
    from econ_assets.studies.land_use.demo.model_inputs import demo_inputs

    return demo_inputs()


@pytest.fixture(scope="session")
def baseline(inputs):
    """The demo's equilibria from 1840 to 2350."""
    from econ_assets.studies.land_use.demo.model_inputs import STORED
    from econ_assets.studies.land_use.model.solving import extend, invert

    return extend(invert(STORED, inputs), inputs.L)
