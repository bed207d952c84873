"""What import-linter cannot see of the layout."""

import ast
import re

import pytest

import roaflow
from helpers.common import ROOT

PATHS = [*ROOT.glob("roaflow/**/*.py"), *ROOT.glob("plugins/roaflow_*/**/*.py")]
SOURCE = {path.relative_to(ROOT).as_posix(): path.read_text("utf-8") for path in PATHS}


def files_with(pattern, *folders):
    return [name for name, text in SOURCE.items() if name.startswith(folders) and re.search(pattern, text)]


def test_no_module_of_ours_is_imported_by_a_string():
    assert files_with(r"resolve_name|__import__|import_module\(\s*f?.roaflow", "") == []
    assert files_with(r"import_module\(", "")  # other libraries are, before a clock starts


def subclasses_of(base):
    return {base.__name__}.union(*map(subclasses_of, base.__subclasses__()))


def test_no_shared_folder_tests_the_type_of_a_subject():
    roaflow.load("wkh")  # which imports every kind
    kinds = subclasses_of(roaflow.Subject) - {"Subject"}
    assert {"ChannelFlow", "GraphSystem"} < kinds
    shared = tuple(f"roaflow/{each}/" for each in ("core", "api", "study", "cli"))
    assert files_with(r"is_graph|has_functions|is_quadratic|finite_only", *shared) == []
    for name in files_with("isinstance|issubclass", *shared):
        for node in ast.walk(ast.parse(SOURCE[name])):
            if isinstance(node, ast.Call) and ast.unparse(node.func) in ("isinstance", "issubclass"):
                assert kinds.isdisjoint(re.findall(r"\w+", ast.unparse(node.args[1]))), (name, node.lineno)


def test_only_the_channel_and_its_plugins_name_its_physics():
    own = ("roaflow/channel/", "plugins/roaflow_channel/", "plugins/roaflow_flows/")
    assert files_with(r"\b(Lz|Ro)\b", "") == files_with(r"\b(Lz|Ro)\b", *own) != []


@pytest.mark.parametrize("name", ["io", "lmi", "proof"])
def test_a_public_module_has_no_code_and_the_manual_shows_each_of_its_names(name):
    manual = "".join(each.read_text("utf-8") for each in (ROOT / "docs").glob("*.md"))
    assert [each for each in getattr(roaflow, name).__all__ if not re.search(rf"[`.]{each}\b", manual)] == []
    assert files_with(r"(?m)^(def|class) ", f"roaflow/{name}.py") == []
