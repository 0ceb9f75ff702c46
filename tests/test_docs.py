import doctest
import pkgutil
import re
import shlex
from importlib import import_module
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import skfrechet
from skfrechet.__main__ import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    return re.findall(
        r"^```(python|console)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S
    )


@pytest.mark.parametrize(
    "page", list(filter(blocks, PAGES)), ids=lambda page: page.name
)
def test_examples_run_and_print_what_they_show(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in blocks(page):
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
            shown = re.findall(r"print\(.*\)  # (.*)", code)
        else:
            command, *shown = code.splitlines()
            assert main(shlex.split(command.removeprefix("$ skfrechet"))) == 0
        printed = capsys.readouterr().out.splitlines()
        assert [line for line in shown if line not in printed] == []
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))
    for name, anchor in links:
        target = page.parent / (name or page.name)
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", t).replace(" ", "-") for t in titles
            ]


def test_the_reference_lists_every_public_name():
    page = (ROOT / "docs" / "reference.md").read_text("utf-8")
    listed = {
        module: sorted(re.findall(r"^   (\w+)$", names, re.M))
        for module, names in re.findall(r"currentmodule:: (\S+)(.*?)```", page, re.S)
    }
    found = pkgutil.iter_modules(skfrechet.__path__, "skfrechet.")
    modules = ["skfrechet", *(each.name for each in found if "._" not in each.name)]
    assert listed == {name: sorted(import_module(name).__all__) for name in modules}


def test_the_citation_names_this_version():
    lines = (ROOT / "CITATION.cff").read_text("utf-8").splitlines()
    assert f"version: {skfrechet.__version__}" in lines


@pytest.mark.parametrize("name", [n for n in skfrechet.__all__ if n[0].isupper()])
def test_examples_of_the_public_classes(name):
    """They name the package as their module, so pytest does not collect these."""
    runner = doctest.DocTestRunner()
    for test in doctest.DocTestFinder().find(getattr(skfrechet, name)):
        assert runner.run(test).failed == 0
