"""Every name that a release offered is still there, with its type.

The plugins' ports are held in tests/plugin, and saved files beside the tests of their readers."""
from pathlib import Path

from interface import interface


def test_every_released_name_is_still_offered():
    lists = Path(__file__).parent.glob("*/interface.txt")
    released = {line for path in lists for line in path.read_text().splitlines()}
    assert len(released) > 400
    assert sorted(released - interface()) == []
