import pytest

from tests.handlers.messages.notices import ALFA, BETA


@pytest.fixture
def desk(operator):
    return operator.two_shares(f"security A isin={ALFA}", f"security B isin={BETA}")
