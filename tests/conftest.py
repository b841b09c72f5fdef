"""Fixtures shared by the end-to-end tests and the tests of the Python tools."""

import functools
import os
import subprocess

import pytest
from harness import ROOT, Program

MODEL_FLAGS = "-std=c11 -O3 -ffp-contract=off -fno-math-errno -fno-trapping-math -fPIC -shared"


@pytest.fixture
def parasde(tmp_path):
    """The built program, working in a folder of the test's own."""
    return Program(tmp_path)


@pytest.fixture(scope="session")
def support_model(tmp_path_factory):
    """Gives the path of tests/support/model_NAME.c, compiled with the manual's line."""
    folder = tmp_path_factory.mktemp("models")

    @functools.cache
    def build(name):
        source, path = ROOT / f"tests/support/model_{name}.c", folder / f"{name}.so"
        command = [os.environ.get("CC", "cc"), *MODEL_FLAGS.split(), f"-I{ROOT / 'include'}"]
        subprocess.run([*command, source, "-o", path, "-lm"], check=True, timeout=120)
        return path

    return build
