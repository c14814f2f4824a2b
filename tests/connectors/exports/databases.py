"""Empty databases for tests."""

import os
import uuid

import pytest
import sqlalchemy as sa


def sql(url, statement):
    """Run one statement as a user would, and give its rows."""
    address = sa.make_url(url.replace("postgresql:", "postgresql+psycopg:"))
    engine = sa.create_engine(address, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool)
    with engine.connect() as connection:
        answer = connection.exec_driver_sql(statement)
        return [tuple(row) for row in answer] if answer.returns_rows else None


@pytest.fixture
def postgres():
    server = os.environ.get("WELLTRACE_TEST_POSTGRES")
    if not server:
        pytest.skip("no PostgreSQL: set WELLTRACE_TEST_POSTGRES to a server's URL, as .ci/run does")
    name = f"welltrace_test_{uuid.uuid4().hex}"
    sql(server, f"CREATE DATABASE {name}")
    yield sa.make_url(server).set(database=name).render_as_string(hide_password=False)
    sql(server, f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture(params=["sqlite", "postgres"])
def database(request, tmp_path):
    return (
        request.getfixturevalue("postgres")
        if request.param == "postgres"
        else f"sqlite:///{tmp_path}/wells.db"
    )
