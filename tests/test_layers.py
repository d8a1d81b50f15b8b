"""Imports point down only, and nothing outside a model's own files knows it by name."""

import ast
from pathlib import Path

import workbench
from workbench.models import MODELS

ROOT = Path(workbench.__file__).parent
LAYERS = ["cli", "ui", "plots", "studies", "io", "models", "algorithms", "core"]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_point_down():
    for position, layer in enumerate(LAYERS):
        for path in (ROOT / layer).rglob("*.py"):
            for parts in (name.split(".") for name in imports(path)):
                assert parts[0] != "workbench" or parts[1:2] in [[name] for name in LAYERS[position:]], (path, parts)
                assert parts[0] != "streamlit" or layer in ("cli", "ui"), path


def test_only_a_model_s_own_files_import_it():
    for path in ROOT.rglob("*.py"):
        for folder in (model.replace("-", "_") for model in MODELS):
            if any(name.startswith(f"workbench.models.{folder}") for name in imports(path)):
                assert folder in path.parts or path.stem.startswith(folder), path


def test_every_public_name_exists():
    assert all(getattr(workbench, name) for name in dir(workbench))
