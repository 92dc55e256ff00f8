"""What a person does on the page."""

import os
import subprocess

import numpy as np
from playwright.sync_api import expect

from tests.reference import example
from tests.service import harness

FLOODS = np.random.default_rng(0).permutation(example("return-levels")["values"]).tolist()
RECORD = "year,flow\n" + "".join(f"{1950 + i},{value}\n" for i, value in enumerate(FLOODS))
ESTIMATORS = "Which estimator?"


def upload(page, text, name="floods.csv"):
    page.set_input_files("#file", {"name": name, "mimeType": "text/csv", "buffer": text.encode()})


def press(page, name):
    page.get_by_role("button", name=name).click()


def charted(page, title):
    expect(page.locator("#chart svg")).to_contain_text(title)
    expect(page.locator("#status")).to_be_empty()


def compute(page, **typed):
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


def download(page, kind):
    with page.expect_download() as started:
        page.get_by_role("button", name=f"Download {kind}", exact=True).click()
    return started.value.path().read_bytes()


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


def choose_comparison(page, records):
    """Open the comparison of estimators, without the calibrated one, which takes long to set up."""
    page.get_by_label(ESTIMATORS).check()
    page.get_by_label("L-moments, calibrated").uncheck()
    page.get_by_label("Simulated records").fill(records)
