"""How long the report takes to write and to open. Needs playwright, and Chromium on the PATH.

python benchmarks/report.py CASE PLAN
"""

import shutil
import sys
import tempfile
import time

from playwright.sync_api import sync_playwright

import podline


def main() -> None:
    case, plan = podline.read_case(sys.argv[1]), podline.read_plan(sys.argv[2])
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        podline.write_report(case, plan, folder)  # loads the kernels, as a solve would have
        began = time.process_time()
        file = podline.write_report(case, plan, folder).files[0]
        seconds, megabytes = time.process_time() - began, file.stat().st_size / 1e6
        print(f"{plan.fleet} units, {case.steps} steps: all files written in {seconds:.1f} s of CPU")
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(file.as_uri())
        page.wait_for_selector("body[data-ready]", timeout=120_000)
        drawn = page.evaluate("performance.now()") / 1000
        text = page.evaluate("performance.getEntriesByName('first-contentful-paint')[0].startTime") / 1000
        print(f"the page has {megabytes:.1f} MB; its text shows after {text:.1f} s, every chart after {drawn:.1f} s")


if __name__ == "__main__":
    main()
