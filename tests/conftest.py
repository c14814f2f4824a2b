import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
# A browser that asks nothing of the network by itself.
QUIET = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--disable-dev-shm-usage",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--window-size=1280,1000",
)

for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")


@pytest.fixture(scope="session")
def welltrace(tmp_path_factory):
    """Runs the command as a user would, in a process of its own and with no Prefect server configured."""
    plain = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    plain["WELLTRACE_DEBUG"] = "1"  # so that a crash shows as one
    plain["PREFECT_HOME"] = str(tmp_path_factory.mktemp("no-prefect"))

    def call(*arguments, env=None, **options):
        command = [sys.executable, "-m", "flows", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, env=plain | (env or {}), **options)
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return call


@pytest.fixture(scope="session")
def sample_store(tmp_path_factory, welltrace):
    """The store that `sample_logs` gives. Read it, but leave it as it is."""
    store = tmp_path_factory.mktemp("sample-store")
    done = welltrace("run", ROOT / "sample_logs", "--out", store)
    assert done.returncode == 0, done.stderr
    return store


@pytest.fixture(scope="session")
def chromium(tmp_path_factory):
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    driver = shutil.which("chromedriver")
    if not (program and driver):
        pytest.skip("the browser tests need chromium and chromedriver on PATH")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = program
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    for argument in (*QUIET, *as_root, f"--user-data-dir={tmp_path_factory.mktemp('chromium')}"):
        options.add_argument(argument)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SE_OFFLINE", "true")
        patch.setenv("SE_AVOID_STATS", "true")
        browser = webdriver.Chrome(options, webdriver.ChromeService(driver))
    browser.get("about:blank")
    yield browser
    browser.quit()
