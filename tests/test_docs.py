import re
import shutil
from pathlib import Path

import pytest

import darpmip

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "instances/README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "instances", tmp_path / "instances")
    monkeypatch.chdir(tmp_path)
    names = {}
    for code in blocks(page, "python"):
        exec(code, names)
    assert {"result", "plan", "report"} & set(names)


def test_the_example_plan_fits_the_example_instance(tmp_path):
    for name, text in zip(
        ("instance", "plan"), blocks(ROOT / "docs/formats.md", "json"), strict=True
    ):
        (tmp_path / name).write_text(text)
    assert darpmip.check(
        darpmip.read_instance(tmp_path / "instance"), darpmip.read_plan(tmp_path / "plan")
    ).ok


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
