import pytest

from tests.adapters.vda5050.bench import Bench
from tests.adapters.vda5050.vehicle import VERSIONS


@pytest.fixture(params=VERSIONS)
def bench(request):
    return Bench(version=request.param)
