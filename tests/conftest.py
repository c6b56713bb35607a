import matplotlib
import pytest
from hypothesis import settings

from zoomlib.companion import claims, ledger, project, report

matplotlib.use("agg")  # where there is a screen, pyplot would otherwise open windows

# The same examples on every run, and no timing.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture
def stage(tmp_path, monkeypatch):
    """The folder in which a notebook's code saves, in place of the checkout's build/."""
    monkeypatch.setenv(project.STAGE, str(tmp_path / "stage"))
    return tmp_path / "stage"


@pytest.fixture
def undrawn(stage, monkeypatch):
    """For tests of a notebook's reasoning, in which rendering its figures takes the most time."""
    monkeypatch.setattr(report, "render", lambda fig, kind: b"")


@pytest.fixture
def verdicts(undrawn, monkeypatch):
    """The verdicts that a notebook gives, by id."""
    found = {}

    def display(data, metadata, raw):
        found[metadata[ledger.KEY]["id"]] = metadata[ledger.KEY]

    monkeypatch.setattr(claims, "display", display)
    return found


@pytest.fixture
def save(tmp_path):
    def write(content, name="net.csv", encoding="utf-8"):
        (path := tmp_path / name).write_bytes(content.encode(encoding))
        return path

    return write
