import pytest

from tests.warning import synthetic


@pytest.fixture(scope="session")
def backtests():
    """Both protocols, on the invented world."""
    return synthetic.run(synthetic.study(), synthetic.observations(), synthetic.episodes())


@pytest.fixture(scope="session")
def extended():
    """With the long history and calibration, in real time and with each country left out."""
    return synthetic.run_extended()
