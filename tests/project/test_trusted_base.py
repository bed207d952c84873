"""The trusted base has a boundary, and the manual says truly where that is."""

import subprocess
import sys

import trusted_base
from helpers.common import FIXTURES, ROOT

CHECKING = """
import sys
from roaflow.channel.check.format import CHANNEL_FORMATS
from roaflow.core.check.formats import Formats, document_in
from roaflow.ode.check.formats import FORMATS
formats = Formats(CHANNEL_FORMATS + FORMATS)
for path in sys.argv[1:]:
    formats.check(formats.decode(document_in(path)))
for name, module in sys.modules.items():
    if name.startswith(("roaflow.", "roaflow_")):
        print(module.__file__)
"""


def test_checking_a_certificate_of_any_format_imports_nothing_outside_the_base():
    stored = sorted(FIXTURES.glob("certificates-*/*.json"))
    paths = subprocess.check_output([sys.executable, "-c", CHECKING, *stored], text=True).splitlines()
    loaded = {each.replace("\\", "/").rpartition("/roaflow/")[2] for each in paths}
    folders = {f"{each}/__init__.py" for each in ("support", "core", "ode", "channel")}  # which hold no code
    assert loaded - set(trusted_base.BASE) == folders


def test_the_manual_lists_the_files_that_a_referee_must_read():
    assert trusted_base.table() in (ROOT / "docs" / "formats.md").read_text("utf-8")


def test_no_test_file_imports_another():
    texts = {each.name: each.read_text("utf-8") for each in (ROOT / "tests").rglob("*.py")}
    assert len(texts) > 50
    assert [name for name, text in texts.items() if "\nfrom test_" in text or "\nimport test_" in text] == []
