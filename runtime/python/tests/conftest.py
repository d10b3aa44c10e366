"""The tests run on the installed wheel. Those of public data need `LSH_DATA`, and are skipped without it."""

import os
from pathlib import Path

import pytest
from support import UNIVERSITY

from lambda_shacl import Data, Shapes


@pytest.fixture(scope="session")
def shapes() -> Shapes:
    return Shapes(UNIVERSITY / "shapes.ttl")


@pytest.fixture(scope="session")
def data() -> Data:
    return Data(UNIVERSITY / "data.ttl")


@pytest.fixture
def public_data() -> Path:
    if "LSH_DATA" not in os.environ:
        pytest.skip("needs the public data in LSH_DATA")
    return Path(os.environ["LSH_DATA"]).resolve()
