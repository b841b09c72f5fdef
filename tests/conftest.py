"""Fixtures shared by the end-to-end tests and the tests of the Python tools."""

import pytest
from harness import Program


@pytest.fixture
def parasde(tmp_path):
    """The built program, working in a folder of the test's own."""
    return Program(tmp_path)
