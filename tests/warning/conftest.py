import pytest

from tests.warning import synthetic


@pytest.fixture(scope="session")
def backtests():
    """Both protocols, on the invented world."""
    return synthetic.run(synthetic.study(), synthetic.observations(), synthetic.episodes())
