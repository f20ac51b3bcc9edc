import pytest


@pytest.fixture
def shares(operator):
    """Index I stands at 1,000 on the eve, with A at 60 and B at 40."""
    return operator.two_shares(A=[60] * 3, B=[40] * 3)
