"""The source and the manual, held to what the manual says of them."""

import ast
import re
import runpy
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


def page(name):
    return (ROOT / "docs" / f"{name}.rst").read_text("utf-8")


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


@pytest.fixture(scope="module")
def imports():
    paths = {module_name(path): path for path in (ROOT / "astro_iar").rglob("*.py")}
    found = {name: set() for name in paths}
    for name, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                relative = "." * node.level + (node.module or "")
                source = resolve_name(relative, module_name(path.parent))
                members = (f"{source}.{alias.name}" for alias in node.names)
                found[name] |= {member if member in paths else source for member in members}
    return found


def test_imports_have_no_circle(imports):
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports)


def folders(path):
    return {p.name for p in path.iterdir() if p.is_dir() and any(p.glob("*.py"))}


def test_imports_point_down_the_documented_floors(imports):
    floors = {}
    for floor, names in re.findall(r"^ +(\d) \|(.*)\|", page("architecture"), re.M):
        floors |= dict.fromkeys(re.findall(r"``(\w+)/``", names), int(floor))
    assert set(floors) == folders(ROOT / "astro_iar") == folders(ROOT / "tests")
    # No other module may lie loose at the top.
    floors |= {"_version": 0, "__main__": 9, "": 9}

    def floor_of(module):
        return floors[f"{module}.".split(".")[1]]

    assert set(map(floor_of, imports)) == set(range(10))
    upward = [
        (a, b) for a, used in imports.items() for b in used if floor_of(b) > floor_of(a)
    ]
    assert upward == []


@pytest.mark.parametrize("name", ["stored", "flags"])
def test_the_manuals_tables_are_those_of_the_source(name):
    rewritten = runpy.run_path(ROOT / "scripts/manual_tables.py")["rewritten"]
    assert page(name) == rewritten(name), "run scripts/manual_tables.py"


def test_the_readme_example_runs(capsys):
    readme = (ROOT / "README.md").read_text("utf-8")
    code, output = re.search(
        r"```python\n(.*?)```.*?```text\n(.*?)```", readme, re.S
    ).groups()
    exec(code, {})
    printed = capsys.readouterr().out
    assert [part for part in output.split("...\n") if part not in printed] == []
