"""Imports run in the direction that docs/contributing.md draws."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for path in (ROOT / "skfrechet").rglob("*.py")
    if path.name != "__main__.py" and path != ROOT / "skfrechet" / "__init__.py"
}


def part_of(module):
    return module.split(".")[1]


@pytest.fixture(scope="module")
def heights():
    page = (ROOT / "docs" / "contributing.md").read_text("utf-8")
    [drawing] = re.findall(r"^```text\n(_cli\n.*?)^```", page, re.M | re.S)
    lines = reversed(drawing.splitlines())
    return {part: height for height, line in enumerate(lines) for part in line.split()}


@pytest.fixture(scope="module")
def imports():
    """The modules that each one imports, be it late or only for annotations."""
    graph = {}
    for module, path in FILES.items():
        names = set()
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{module} has a relative import"
                names.add(node.module)
                names.update(f"{node.module}.{alias.name}" for alias in node.names)
        graph[module] = (names | {f"{name}.__init__" for name in names}) & set(FILES)
    return graph


def test_the_drawing_has_every_part(heights):
    assert set(heights) == set(map(part_of, FILES))


def test_a_part_imports_only_from_below(heights, imports):
    upward = [
        (module, other)
        for module, others in imports.items()
        for other in others
        if part_of(other) != part_of(module)
        and heights[part_of(other)] >= heights[part_of(module)]
    ]
    assert upward == []


def test_no_modules_import_each_other_in_a_circle(imports):
    modules = {name: others for name, others in imports.items() if "__" not in name}
    assert set(TopologicalSorter(modules).static_order()) >= set(modules)
