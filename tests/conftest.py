import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

LONGEST_FILES = ("test_install.py", "test_openapi.py", "test_page.py")
# Each test of these files starts its servers itself, so any worker can take it.
SPREAD_FILES = ("test_recovery.py", "test_databases.py", "test_room.py")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep a file on one worker, so that its fixtures are built once, and start long files first.

    The run ends with files that have only quick tests, so the workers finish together.
    """
    slow_files = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: (item.path.name not in LONGEST_FILES, item.path not in slow_files))
    for item in items:
        if item.path.name not in SPREAD_FILES:
            item.add_marker(pytest.mark.xdist_group(item.nodeid.partition("::")[0]))
