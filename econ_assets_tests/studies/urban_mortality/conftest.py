"""One build for each origin, shared by the tests that only read it."""

import shutil

import pytest

from econ_assets import Project

STUDY = "urban_mortality"


def built(folder, data, *, demo=False, **selection):
    project = Project(data=data, storage=folder / "storage", config=None, demo=demo)
    summary = project.build(STUDY, **selection)
    assert summary.ok, summary
    return project


@pytest.fixture(scope="session")
def real(reference, tmp_path_factory):
    return built(tmp_path_factory.mktemp("real"), reference / "data", render=False)


@pytest.fixture(scope="session")
def printed(tmp_path_factory):
    return built(tmp_path_factory.mktemp("printed"), tmp_path_factory.mktemp("no_data"))


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    return built(folder, tmp_path_factory.mktemp("no_data"), demo=True, scenarios=["baseline"])


@pytest.fixture
def with_scenarios(tmp_path):
    """Makes a copy of a built project whose configuration is the given text."""

    def copy(project, text):
        shutil.copytree(project.storage.root, tmp_path / "storage")
        (tmp_path / "econ-assets.toml").write_text(text, encoding="utf-8")
        return Project(project.data, tmp_path / "storage", tmp_path / "econ-assets.toml", project.demo)

    return copy
