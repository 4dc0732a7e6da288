import pytest

from tests.adapters.vda5050.harness import Vda5050Harness
from tests.adapters.vda5050.vehicle import VERSIONS


@pytest.fixture(params=VERSIONS)
def harness(request):
    return Vda5050Harness(version=request.param)
