import os
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "tools/paper"))

from admm import Admm  # noqa: E402

BUILD = ROOT / os.environ.get("BUILD", "build")


@pytest.fixture(scope="session")
def admm():
    return Admm(BUILD)
