import contextlib
import json
import os
import subprocess
import sys

import pytest

from tests.support import need

WATCH_FOR_MISSING_VALUES = """
new MutationObserver((changes) => {
  for (const { textContent: text } of changes.flatMap((change) => [...change.addedNodes]))
    if (/undefined|NaN|\\[object /.test(text)) console.log(`a missing value in ${text.slice(0, 200)}`);
}).observe(document, { childList: true, subtree: true });
"""


@pytest.fixture
def environment(tmp_path):
    """Keeps commands away from this user's own labs and tokens."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("BACKHOE_")}
    return kept | {"XDG_RUNTIME_DIR": str(tmp_path)}


@pytest.fixture
def cli(environment, tmp_path):
    """Runs a command to its end, and gives its JSON."""

    def run(*arguments):
        command = [sys.executable, "-m", "backhoe", *map(str, arguments), "--json"]
        return json.loads(
            subprocess.run(command, env=environment, cwd=tmp_path, check=True, capture_output=True).stdout
        )

    return run


@pytest.fixture
def start(environment, tmp_path):
    """Starts a command that stays, and gives its `ready` line with the process. It must end in order, and quietly."""
    processes = []

    def launch(*arguments, **variables):
        command = [sys.executable, "-m", "backhoe", *map(str, arguments), "--json"]
        with open(tmp_path / f"stderr-{len(processes)}", "w") as errors:
            process = subprocess.Popen(
                command, env=environment | variables, cwd=tmp_path, stdout=subprocess.PIPE, stderr=errors
            )
        processes.append(process)
        return json.loads(process.stdout.readline()) | {"process": process}

    yield launch
    for process in reversed(processes):
        process.terminate()
        process.communicate()
    for number, process in enumerate(processes):
        errors = (tmp_path / f"stderr-{number}").read_text()
        assert process.returncode == 0 and "Traceback" not in errors, errors


@pytest.fixture(scope="module")
def chromium():
    """For one module only: Playwright keeps an event loop running, which would break async tests."""
    path = need("chromium")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])
        yield browser
        browser.close()


def _load_again(request):
    """Chromium drops its requests when a network interface comes or goes, as they do in the Docker tests."""
    if "NETWORK_CHANGED" in request.failure and "/static/" in request.url:
        with contextlib.suppress(Exception):  # another of the failed requests may have begun the reload
            request.frame.evaluate("location.reload()")


@pytest.fixture
def visit(chromium):
    """Opens a page at 1280×720. A script error, a dialog or a request to anywhere else fails the test.

    So does a value that the page shows without having it.
    """
    contexts, faults = [], []

    def open_page(url, **settings):
        settings = {"viewport": {"width": 1280, "height": 720}, "reduced_motion": "reduce"} | settings
        context = chromium.new_context(**settings)
        contexts.append(context)
        context.set_default_timeout(60_000)
        origin = "/".join(url.split("/")[:3]) + "/"
        context.on("weberror", lambda error: faults.append(error.error))
        context.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        context.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        context.on("request", lambda request: request.url.startswith(origin) or faults.append(request.url))
        context.on("console", lambda line: line.text.startswith("a missing value") and faults.append(line.text))
        context.add_init_script(WATCH_FOR_MISSING_VALUES)
        page = context.new_page()
        page.on("requestfailed", _load_again)
        page.goto(url)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults
