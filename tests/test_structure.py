"""Rules for the source as a whole."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import cruise

ROOT = Path(cruise.__file__).parent
MODULES = {
    ".".join(("cruise", *path.relative_to(ROOT).with_suffix("").parts)).removesuffix(".__init__"): ast.parse(
        path.read_text(encoding="utf-8")
    )
    for path in ROOT.rglob("*.py")
}


def imported_by(module):
    """Return the project's modules that this one imports, anywhere in its text."""
    found = set()
    for node in ast.walk(MODULES[module]):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in MODULES else node.module for name in names}
    return found & MODULES.keys() - {module}


def test_there_is_no_import_circle():
    order = list(TopologicalSorter({module: imported_by(module) for module in MODULES}).static_order())
    assert order.index("cruise.findings") < order.index("cruise.cli.main")


def test_no_two_public_classes_share_a_name():
    homes = defaultdict(list)
    for module, tree in MODULES.items():
        for node in tree.body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                homes[node.name].append(module)
    assert {name: modules for name, modules in homes.items() if len(modules) > 1} == {}


def test_every_module_of_shared_checks_is_registered():
    decorators = {"check", "thorough_check"}
    with_checks = {
        module
        for module, tree in MODULES.items()
        for node in tree.body
        if module.startswith("cruise.checks.")
        and decorators & {getattr(name, "id", "") for name in getattr(node, "decorator_list", ())}
    }
    assert with_checks
    assert with_checks <= imported_by("cruise.checks.shared")
