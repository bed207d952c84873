"""Lists the trusted base, and prints the table of it that docs/formats.md has."""

import re
from pathlib import Path

SOURCE = Path(__file__).parent.parent / "roaflow"
SUPPORT = ("arrays", "errors", "files", "formatting", "progress", "spelling", "validation")


def _files(*patterns):
    return sorted(path.relative_to(SOURCE).as_posix() for each in patterns for path in SOURCE.glob(each))


CHECKER = _files(
    "*/check/**/*.py",
    *(f"arithmetic/{each}.py" for each in ("balls", "layers", "matrices", "networks", "series", "taylor")),
)
BASE = _files(
    "arithmetic/*.py", "*/model/*.py", "*/check/**/*.py", *(f"support/{each}.py" for each in SUPPORT)
)

# Each has the files in which a check begins.
WITNESSES = {
    "`sos`": ["ode/check/witnesses/sos"],
    "`sos-blocks`": ["ode/check/witnesses/block_sos"],
    "`tensor`": ["ode/check/witnesses/tensor"],
    "`global`": ["ode/check/witnesses/lossless"],
    "`flux`": ["ode/check/witnesses/small_flux"],
    "`polynomial`": ["ode/check/witnesses/polynomial"],
    "`polynomial-global`": ["ode/check/witnesses/polynomial_global"],
    "`drained`": ["ode/check/witnesses/drained"],
    "a range, besides its corners' own": ["ode/check/witnesses/corners", "ode/check/family_format"],
    "limits and functions": ["ode/check/limits/format"],
    "a trapping region": ["ode/check/trapping/witness"],
    "`boxes`": ["ode/check/boxes/format"],
    "each kind for a channel flow": ["channel/check/format"],
}
# Every check goes through these, and every one for equations through the last two.
SHARED = [
    *(each.removesuffix(".py") for each in _files("core/check/[a-z]*.py")),
    "arithmetic/matrices",
    "ode/check/formats",
    "ode/check/system_format",
]


def needed_by(names):
    """The files of the checker that these import, in turn, but for those that every check has."""
    found = list(names)
    for name in found:
        text = (SOURCE / f"{name}.py").read_text("utf-8")
        for module, imported in re.findall(r"^from roaflow\.([\w.]*) import \(?\s*(\w+)", text, re.M):
            folder = module.replace(".", "/")
            for each in (folder, f"{folder}/{imported}"):
                if f"{each}.py" in CHECKER and each not in (*found, *SHARED):
                    found.append(each)
    return found


def lines_in(paths):
    return sum(len((SOURCE / each).read_text("utf-8").splitlines()) for each in paths)


def table():
    """Lines are rounded to 50, so that a small change leaves the table true."""
    rows = {"every one": SHARED} | {name: needed_by(files) for name, files in WITNESSES.items()}
    lines = ["| witness | files | lines |", "| --- | --- | --- |"]
    for name, files in rows.items():
        count = 50 * round(lines_in(f"{each}.py" for each in files) / 50)
        short = (re.sub(r"^(ode|channel)/check/", "", each) for each in files)
        lines.append(f"| {name} | {', '.join(f'`{each}`' for each in short)} | {count:,} |")
    return "\n".join(lines)


if __name__ == "__main__":
    print(table())
    for folder in ("arithmetic", "core", "ode", "channel", "support", ""):
        files = [each for each in BASE if each.startswith(folder)]
        print(f"{folder or 'in all'}: {lines_in(files):,} lines in {len(files)} files")
