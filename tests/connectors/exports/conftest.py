import pytest

from tests.connectors.exports.databases import database, postgres  # noqa: F401
from tests.connectors.exports.stores import make_store


@pytest.fixture
def store(tmp_path):
    return make_store(tmp_path / "store")
