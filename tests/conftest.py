import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def _from_environment(name):
    if not os.environ.get(name):
        pytest.skip(f"{name} is not set")
    return Path(os.environ[name])


@pytest.fixture
def public():
    """The folder with the public benchmark sets."""
    return _from_environment("DARPMIP_BENCHMARKS")


@pytest.fixture
def referee(tmp_path):
    """Asserts that an outside judge accepts a result."""
    script = _from_environment("DARPMIP_REFEREE")

    def accepts(instance_file, result, *flags):
        result.save(tmp_path / "refereed.json")
        command = [sys.executable, script, instance_file, tmp_path / "refereed.json", *flags]
        verdict = subprocess.run(command, capture_output=True, text=True, check=False)
        assert verdict.returncode == 0, verdict.stdout + verdict.stderr

    return accepts


@pytest.fixture
def helsinki():
    """The extract of OpenStreetMap that comes with pyrosm."""
    return _from_environment("DARPMIP_HELSINKI")


@pytest.fixture(scope="module")
def browser():
    """Chromium, driven through Playwright."""
    from playwright.sync_api import sync_playwright

    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)
