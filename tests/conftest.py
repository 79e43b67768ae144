import os
import signal
from pathlib import Path

import pytest

from wolfepack_datasets.sources.catalog import CATALOG


def pytest_collection_modifyitems(items):
    """Whole commands are slow, as are the tests of the release that write to a workspace."""
    writing = ("test_new_results_of", "test_the_sweep_finds_nothing")
    for item in items:
        if "end_to_end" in item.path.parts or item.name.startswith(writing):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True, scope="session")
def _private_environment(tmp_path_factory):
    """No test sees the developer's stores or cache, or sends loopback traffic through a proxy."""
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith(("MLFLOW_", "RAY_ADDRESS")) or name.lower().endswith("_proxy"):
                patch.delenv(name)
        patch.setenv("WOLFEPACK_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("WOLFEPACK_WORKSPACE", str(tmp_path_factory.mktemp("workspace")))
        yield


@pytest.fixture(autouse=True, scope="session")
def _interruptible():
    """A shell's background job ignores Ctrl-C, and so would the commands that tests send it to."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def real_data():
    """The folder of real graphs. Tests never download, so it must hold all but the largest."""
    folder = os.environ.get("WOLFEPACK_DATA")
    if not folder:
        pytest.skip("needs the paper's graphs: set WOLFEPACK_DATA to their folder")
    wanted = CATALOG.keys() - {"pokec", "livejournal", "orkut", "friendster"}
    missing = sorted(name for name in wanted if not CATALOG[name].at_hand())
    assert not missing, f"WOLFEPACK_DATA lacks {missing}"
    return Path(folder.split(os.pathsep)[0]).resolve()
