"""What a person does on the page."""

import os
import shlex
import subprocess
from itertools import pairwise

import numpy as np
from playwright.sync_api import expect

from tests.reference import example
from tests.service import harness

FLOODS = np.random.default_rng(0).permutation(example("return-levels")["values"]).tolist()
RECORD = "year,flow\n" + "".join(f"{1950 + i},{value}\n" for i, value in enumerate(FLOODS))


def upload(page, text, name="floods.csv"):
    page.set_input_files("#file", {"name": name, "mimeType": "text/csv", "buffer": text.encode()})


def press(page, name):
    page.get_by_role("button", name=name).click()


def charted(page, title):
    expect(page.locator("#chart svg")).to_contain_text(title)
    expect(page.locator("#status")).to_be_empty()


def compute(page, **typed):
    unfold(page, "#more", "#study")
    for name, text in typed.items():
        page.locator(f"#question [name={name}]").fill(text)
    press(page, "Compute")


def says(page, *parts):
    for part in parts:
        expect(page.locator("#verdict")).to_contain_text(part)
    expect(page.locator("#status")).to_be_empty()
    expect(page.get_by_role("alert")).to_be_empty()


def column(page, heading, table="#table"):
    index = page.locator(f"{table} th").all_text_contents().index(heading) + 1
    return page.locator(f"{table} td:nth-child({index})").all_text_contents()


def answered(page):
    expect(page.locator("#result")).to_be_visible()
    expect(page.locator("#status")).to_be_empty()
    expect(page.get_by_role("alert")).to_be_empty()


def sent(page):
    """Return the form fields of the answer that is shown, each as `name=value`."""
    words = shlex.split(page.locator("#curl").text_content().replace("\\\n", ""))
    return {word for flag, word in pairwise(words) if flag in ("-F", "--form-string")}


def saved(page, name):
    with page.expect_download() as started:
        page.get_by_role("button", name=name, exact=True).click()
    return started.value


def download(page, kind):
    return saved(page, f"Download {kind}").path().read_bytes()


def run_curl(page, folder, **environment):
    harness.tool("curl")
    command = page.locator("#curl").text_content()
    environment |= {"PATH": os.environ["PATH"]}
    done = subprocess.run(
        ["sh", "-c", command], cwd=folder, env=environment, capture_output=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def view(page, label):
    page.locator("#views").get_by_label(label, exact=True).check()


def choose_simulation(page, records):
    view(page, "Simulate estimators")
    page.get_by_label("Simulated records").fill(records)


def drop(page, *files, on="#drop"):
    """Drop files, each a pair of its name and its text."""
    dropped = page.evaluate_handle(
        """files => {
            const transfer = new DataTransfer();
            for (const [name, text] of files) transfer.items.add(new File([text], name));
            return transfer;
        }""",
        list(map(list, files)),
    )
    page.dispatch_event(on, "drop", {"dataTransfer": dropped})


def unfold(page, *parts):
    for part in parts:
        page.locator(part).evaluate("details => details.open = true")
