"""The shape of the package: imports point down and make no circle, and folders stay small."""

import ast
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import workbench
from workbench.models import MODELS

ROOT = Path(workbench.__file__).parent
LAYERS = ["cli", "ui", "export", "plots", "studies", "reading", "models", "algorithms", "core"]
MODULES = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.rglob("*.py")
}


def imports(path):
    """Those inside functions and those for type checking count too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in names)


IMPORTS = {module: set(imports(path)) for module, path in MODULES.items()}


def test_imports_point_down():
    for position, layer in enumerate(LAYERS):
        below = LAYERS[position:]
        for module in (name for name in MODULES if name.split(".")[1:2] == [layer]):
            for parts in (name.split(".") for name in IMPORTS[module]):
                assert parts[0] != "workbench" or parts[1:2] in [[name] for name in below], (module, parts)
                assert parts[0] != "streamlit" or module.startswith(("workbench.ui.app", "workbench.ui.script")), module


def test_imports_make_no_circle():
    """The sorter raises an error that names the modules of a circle."""
    assert set(TopologicalSorter(IMPORTS).static_order()) >= set(MODULES)


def test_no_folder_holds_more_than_16_modules():
    for folder in {path.parent for path in MODULES.values()}:
        assert len(list(folder.glob("*.py"))) <= 16, folder


def test_only_a_model_s_own_files_import_it():
    for module, imported in IMPORTS.items():
        for folder in (model.replace("-", "_") for model in MODELS):
            if any(name.startswith(f"workbench.models.{folder}") for name in imported):
                assert folder in module.split("."), module


def test_no_two_named_tuples_have_one_name_and_the_same_fields():
    """Numba tells them apart by nothing else. Once it has met one, each call of a kernel with the other is slow."""
    nodes = (node for path in MODULES.values() for node in ast.parse(path.read_text(encoding="utf-8")).body)
    counts = Counter(
        (node.name, *(item.target.id for item in node.body if isinstance(item, ast.AnnAssign)))
        for node in nodes
        if isinstance(node, ast.ClassDef) and "NamedTuple" in map(ast.unparse, node.bases)
    )
    assert [names for names, count in counts.items() if count > 1] == []


def test_an_exact_solvers_process_starts_without_pandas():
    script = "import sys, workbench.algorithms.exact.milp; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_every_public_name_exists():
    assert all(getattr(workbench, name) for name in dir(workbench))
