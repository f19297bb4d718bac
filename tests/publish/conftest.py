import json
import os
import subprocess
import sys

import pytest

from smokelib import SmokelibError
from smokelib.publish import printing


@pytest.fixture(scope="session")
def no_browser():
    """Why there is no browser, or None."""
    try:
        printing.require_browser()
    except SmokelibError as error:
        return str(error)
    return None


@pytest.fixture(scope="module")
def chromium(no_browser):
    if no_browser:
        pytest.skip(no_browser)
    with printing.browser() as browser:
        yield browser


@pytest.fixture(scope="session")
def hostile_jupyter(tmp_path_factory):
    """An environment whose registered python3 kernel and IPython profile are both broken."""
    home = tmp_path_factory.mktemp("jupyter")
    (home / "kernels/python3").mkdir(parents=True)
    spec = {"argv": ["false"], "display_name": "Broken", "language": "python"}
    (home / "kernels/python3/kernel.json").write_text(json.dumps(spec))
    (home / "profile_default/startup").mkdir(parents=True)
    (home / "profile_default/startup/quit.py").write_text("import os; os._exit(1)")
    return os.environ | dict.fromkeys(["JUPYTER_PATH", "JUPYTER_DATA_DIR", "IPYTHONDIR"], str(home))


@pytest.fixture(scope="session")
def site(tmp_path_factory, no_browser):
    """The whole book, built once through the command line."""
    out = tmp_path_factory.mktemp("book")
    command = [sys.executable, "-m", "smokelib", "build", "--out", str(out)]
    done = subprocess.run(
        command + ([] if no_browser else ["--pdf"]), capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return out / "html"
