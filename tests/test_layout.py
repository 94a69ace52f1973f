"""The source and the manual, held to what the manual says of them."""

import ast
import re
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

from astro_iar import Flag, column_types, metadata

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


def test_imports_point_down_the_documented_floors(imports):
    floors = {"_version": 0, "__main__": 9, "": 9}
    for floor, names in re.findall(r"^ +(\d) \|(.*)\|", page("architecture"), re.M):
        floors |= dict.fromkeys(re.findall(r"``(\w+)/?``", names), int(floor))

    def floor_of(module):
        return floors[f"{module}.".split(".")[1]]

    upward = [
        (a, b) for a, used in imports.items() for b in used if floor_of(b) > floor_of(a)
    ]
    assert upward == []


def test_every_stored_name_and_flag_is_documented():
    tests = ["permutation", "wrong_period", "ljung_box"]
    names = [
        *metadata.KEYS,
        *(name for name, _ in metadata.KEYS.values()),
        *column_types(model="harmonic", tests=tests, jitter=True, intervals=True),
    ]
    missing = [name for name in names if f"``{name}``" not in page("stored")]
    assert [name for name in missing if not name.startswith("model_")] == []
    documented = re.findall(r"``([A-Z_]+)``[ *]*\n +- (\d+)", page("flags"))
    assert documented == [(flag.name, str(flag.value)) for flag in Flag]


def test_the_readme_example_runs(capsys):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    readme = (ROOT / "README.md").read_text("utf-8")
    code, output = re.search(
        r"```python\n(.*?)```.*?```text\n(.*?)```", readme, re.S
    ).groups()
    exec(code, {})
    pyplot.close("all")
    assert capsys.readouterr().out == output
