"""Lists the trusted base, and prints the tables of it that docs/architecture.md has."""

import re
from pathlib import Path

SOURCE = Path(__file__).parent.parent / "roaflow"
SUPPORT = [
    f"support/{name}.py" for name in ("errors", "files", "outside", "precision", "progress", "validation")
]
FOLDERS = (path for folder in ("checker", "systems") for path in (SOURCE / folder).rglob("*.py"))
BASE = sorted(path.relative_to(SOURCE).as_posix() for path in FOLDERS) + SUPPORT

# Each has the files in which a check begins.
WITNESSES = {
    "`sos`": ["witnesses/sos"],
    "`sos-blocks`": ["witnesses/block_sos"],
    "`tensor`": ["witnesses/tensor"],
    "`global`": ["witnesses/lossless"],
    "`flux`": ["witnesses/small_flux"],
    "`polynomial`": ["witnesses/polynomial"],
    "`polynomial-global`": ["witnesses/polynomial_global"],
    "`drained`": ["witnesses/drained"],
    "a range, besides its corners' own": ["witnesses/corners", "family_format"],
    "limits and functions": ["limits/format"],
    "a trapping region": ["trapping/witness"],
    "each kind for a channel flow": ["channel/format"],
    "`boxes`": ["boxes/format"],
}
# Every check goes through these.
SHARED = ["certificate", "subjects", "kind", "claims", "proved", "witness", "encoding", "formats", "exact"]


def needed_by(names):
    """The files of the checker that these import, in turn, but for those that every check has."""
    found = list(names)
    for name in found:
        text = (SOURCE / "checker" / f"{name}.py").read_text("utf-8")
        for module, imported in re.findall(
            r"^from roaflow\.checker\.?([\w.]*) import \(?\s*(\w+)", text, re.M
        ):
            folder = module.replace(".", "/")
            for each in (folder, f"{folder}/{imported}".lstrip("/")):
                if f"checker/{each}.py" in BASE and each not in (*found, *SHARED):
                    found.append(each)
    return found


def lines_in(paths):
    return sum(len((SOURCE / each).read_text("utf-8").splitlines()) for each in paths)


def table():
    """Lines are rounded to 50, so that a small change leaves the table true."""
    rows = {"every one": SHARED} | {name: needed_by(files) for name, files in WITNESSES.items()}
    lines = ["| witness | files in `checker/` | lines |", "| --- | --- | --- |"]
    for name, files in rows.items():
        count = 50 * round(lines_in(f"checker/{each}.py" for each in files) / 50)
        lines.append(f"| {name} | {', '.join(f'`{each}`' for each in files)} | {count:,} |")
    return "\n".join(lines)


if __name__ == "__main__":
    print(table())
    for folder in ("checker", "systems", "support"):
        files = [each for each in BASE if each.startswith(folder)]
        print(f"{folder}: {lines_in(files):,} lines in {len(files)} files")
