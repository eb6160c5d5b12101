import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def private_data():
    """The folder of public data sets whose terms do not let them ship with krigbook."""
    folder = os.environ.get("KRIGBOOK_DATA")
    if not folder:
        pytest.skip("set KRIGBOOK_DATA to the folder of data that cannot ship")
    return Path(folder)
