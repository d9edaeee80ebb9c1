"""Imports point one way, and the inner layers need only NumPy and SciPy."""

import ast
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import twosup_xl

PACKAGE = Path(twosup_xl.__file__).parent
# Each part may import those on earlier lines, and itself.
LAYERS = [
    {"model"},
    {"engine", "forecasting", "reading"},
    {"planning"},
    {"formulas", "_public"},
    {"udfs", "__init__"},
    {"workbook"},
    {"hosts"},
    {"command"},
    {"__main__"},
]
DEPTH = {part: depth for depth, parts in enumerate(LAYERS) for part in parts}
INPUT_AND_OUTPUT = {"csv", "io", "logging", "os", "pathlib", "shutil", "socket", "subprocess", "sys", "tempfile"}


def imports(part):
    """(file, dotted name) of everything that the part imports, inside functions too."""
    for path in [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path.name, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                yield from ((path.name, f"{node.module}.{alias.name}") for alias in node.names)


def test_every_part_has_a_layer():
    assert {path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")} == set(DEPTH)


def test_no_two_modules_or_classes_share_a_name():
    modules = [path for path in PACKAGE.rglob("*.py") if path.stem != "__init__"]
    trees = (ast.parse(path.read_text("utf-8")) for path in modules)
    classes = [node.name for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef)]
    for names in ([path.stem for path in modules], classes):
        assert [name for name, count in Counter(names).items() if count > 1] == []


@pytest.mark.parametrize("part", sorted(DEPTH))
def test_imports_point_inwards(part):
    ours = [(file, name.split(".")[1]) for file, name in imports(part) if name.startswith("twosup_xl.")]
    others = [(file, used) for file, used in ours if used not in (part, "__version__")]
    assert [(file, used) for file, used in others if DEPTH.get(used, len(LAYERS)) >= DEPTH[part]] == []


@pytest.mark.parametrize("part", ["model", "engine", "forecasting", "planning"])
def test_the_inner_layers_need_only_numpy_and_scipy_and_do_no_io(part):
    allowed = (sys.stdlib_module_names - INPUT_AND_OUTPUT) | {"numpy", "scipy", "twosup_xl"}
    assert [(file, name) for file, name in imports(part) if name.split(".")[0] not in allowed] == []


@pytest.mark.parametrize(
    ("script", "unwanted"),
    [
        ("import twosup_xl.command.cli", "numpy"),
        ("from twosup_xl import optimise", "openpyxl"),
        ("from twosup_xl.command.cli import main; assert main(['demo']) == 0", "xlwings"),
    ],
)
def test_nothing_is_loaded_before_it_is_needed(tmp_path, script, unwanted):
    check = f"{script}; import sys; assert {unwanted!r} not in sys.modules"
    done = subprocess.run([sys.executable, "-c", check], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
