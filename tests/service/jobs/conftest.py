import pytest

from tests.service.postgres import Postgres


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)])
def store(request, tmp_path):
    """The settings of an empty job store, of each kind in turn."""
    if request.param == "sqlite":
        return {"data_dir": tmp_path}
    url = request.getfixturevalue("postgres").new_database()
    return {"data_dir": tmp_path, "database_url": url}
