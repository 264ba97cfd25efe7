import re
import shutil
from pathlib import Path

import pytest

import podline
from podline.model.examples import example_line

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def programs_in(page):
    return re.findall(r"(?s)```python\n(.*?)```", text_of(page))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", text_of(page))
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_source_files_that_a_page_names_exist(page):
    files = [path.as_posix() for part in ("src", "tests", "benchmarks") for path in (ROOT / part).rglob("*.py")]
    named = re.findall(r"[ `]([\w/]+\.py)\b", text_of(page))
    assert [name for name in named if not any(file.endswith(f"/{name}") for file in files)] == []


def test_the_readme_links_to_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name}" not in text_of(PAGES[0])] == []


def test_the_api_reference_has_every_public_name():
    assert set(re.findall(r"(?m)^::: podline\.(\w+)$", text_of(DOCS / "api.md"))) == set(podline.__all__)


def test_the_defaults_of_each_kind_of_hub_are_as_listed():
    case = podline.generate_case(stops=5, hours=1, sites=1).with_settings({"hubs": {}})
    (depot, end), [site] = case.line.depots, case.line.sites
    hubs = case.with_settings({f"hubs.{end}.depot": False}).stations
    for kind, name in {"A depot": depot, "A site at the end of a line": end, "Any other site": site}.items():
        hub = hubs[name]
        row = f"| {kind} | {hub.posts} | {hub.max_posts} | {hub.power_kw:g} | {str(hub.can_wait).lower()} |"
        assert row in text_of(DOCS / "case-format.md")


@pytest.fixture(scope="module")
def readers_folder(tmp_path_factory):
    """What the examples assume: the tutorials' files, a case `my-line`, and its plan in `out`."""
    folder = shutil.copytree(DOCS / "import-example", tmp_path_factory.mktemp("manual") / "folder")
    podline.write_case(case := example_line(stops=5, hours=1), folder / "my-line")
    podline.solve(case, iterations=10).write(folder / "out")
    return folder


# The tutorials' programs follow their commands, and are run with them in test_tutorials.py.
@pytest.mark.parametrize(
    "page", [page for page in PAGES if programs_in(page) and "tutorial" not in page.name], ids=lambda page: page.name
)
def test_the_python_examples_run(page, readers_folder, ran, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(readers_folder, tmp_path / "folder"))
    names = {"__name__": "__main__"}
    for program in programs_in(page):
        exec(re.sub(r"time_limit=\d+", "time_limit=2, iterations=2", program), names)
    assert names["podline"] is podline, "a page's first example must import what it uses"
