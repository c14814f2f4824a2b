import shutil

import pytest

from pipeline.run.process import process
from tests.flows.workbench.field_day import SITE_FILE, Person, slug_record


@pytest.fixture(scope="session")
def slug_day(tmp_path_factory):
    folder = tmp_path_factory.mktemp("slug-day")
    (folder / "inbox").mkdir()
    (folder / "inbox/MW1.csv").write_text(slug_record())
    (folder / "inbox/site.toml").write_text(SITE_FILE)
    process(folder / "inbox", folder / "store")
    return folder


@pytest.fixture
def person(slug_day, tmp_path):
    """At a well that has been set up, with one slug found."""
    shutil.copytree(slug_day, tmp_path, dirs_exist_ok=True)
    person = Person.at(tmp_path / "inbox", tmp_path / "store")
    yield person
    person.bench.runner.wait()


@pytest.fixture
def inbox(tmp_path):
    (tmp_path / "inbox").mkdir()
    return tmp_path / "inbox"
