"""Mutates every function of the trusted base, and lists the mutants that its tests let live. About an hour.

usage: python benchmarks/mutation.py [PATTERN ...]

Needs ``pip install mutmut coverage``, and a system that can fork. A pattern such as ``channel/check/*``
chooses files. The mutations are mutmut's. Its own runner starts pytest anew for each, which takes a day.
Here the tests run once, to learn which of them reach each line. Each mutant then gets a fork of that process.
Those that were caught are kept in ``build``, so a second run tries only the rest.
"""

import ast
import contextlib
import fnmatch
import gc
import hashlib
import importlib
import json
import os
import re
import resource
import signal
import sys
import time
from collections import Counter, defaultdict
from pathlib import Path
from types import CodeType, FunctionType
from typing import NamedTuple

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import coverage
import libcst
import pytest
from _pytest.runner import runtestprotocol
from mutmut.mutation.mutators import mutation_operators

from trusted_base import BASE, SOURCE

TESTS = ["tests/arithmetic", "tests/channel", "tests/ode/check", "tests/ode/model"]
RECORD = Path("build", "mutation")
BUDGET = float(os.environ.get("BUDGET", 2))  # seconds of tests for each mutant, after which it has lived
SLOW_FIXTURE = 0.3  # seconds, from which its value is kept, and not made again by each mutant


class Mutant(NamedTuple):
    file: str
    function: str
    lines: range  # of its statement
    before: str
    after: str
    source: str
    key: str

    @property
    def changes_only_words(self):
        """Whether it differs only inside a message or the name that one gives, or replaces either by None."""
        naming = r"\b(real_number|real_array|decode_array|require_in_basis)\([^,()]+,"
        if len({re.sub(naming, r"\1(", each) for each in (self.before, self.after)}) == 1:
            return True
        plain = {re.sub(r'(f?"[^"]* [^"]*"\s*)+|None', "", each) for each in (self.before, self.after)}
        return (
            len(plain) == 1
            and '"' in self.before
            and not re.search(r"\b(in|==|split|join)\b.?\"", self.before)
        )

    @property
    def changes_nothing(self):
        """Whether it only loosens a zip, or takes another negative length, which NumPy reads as -1."""
        pattern = r"strict=\w+|[\s,]" + r"|-[12]\b" * ("reshape(" in self.before)
        return re.sub(pattern, "", self.before) == re.sub(pattern, "", self.after)

    @property
    def excuse(self):
        return (
            "only in a message" if self.changes_only_words else "the same" if self.changes_nothing else None
        )


def functions_in(tree, prefix=""):
    for node in tree.body:
        if isinstance(node, ast.ClassDef):
            yield from functions_in(node, f"{prefix}{node.name}.")
        elif isinstance(node, ast.FunctionDef):
            yield prefix + node.name, node


def nodes_in(node):
    yield node
    for child in node.children:
        if not isinstance(child, libcst.Annotation | libcst.Decorator):
            yield from nodes_in(child)


def mutants_of(file):
    text = (SOURCE / file).read_text("utf-8")
    wrapper, lines = libcst.MetadataWrapper(libcst.parse_module(text)), text.splitlines(keepends=True)
    places, functions = wrapper.resolve(libcst.metadata.PositionProvider), list(functions_in(ast.parse(text)))
    seen = Counter()
    for node in nodes_in(wrapper.module):
        changes = [
            each for kind, *_, change in mutation_operators if isinstance(node, kind) for each in change(node)
        ]
        if not changes:
            continue
        start, end = places[node].start, places[node].end
        for name, function in (
            each for each in functions if each[1].body[0].lineno <= start.line <= each[1].end_lineno
        ):
            statement = max(
                (
                    each
                    for each in ast.walk(function)
                    if isinstance(each, ast.stmt) and each.lineno <= start.line
                ),
                key=lambda each: each.lineno,
            )
            before = "".join(lines[start.line - 1 : end.line])
            for changed in changes:
                middle = wrapper.module.code_for_node(changed)
                after = lines[start.line - 1][: start.column] + middle + lines[end.line - 1][end.column :]
                source = "".join([*lines[: start.line - 1], after, *lines[end.line :]])
                seen[name, before, after] += 1
                key = hashlib.sha1(
                    repr((file, name, before, after, seen[name, before, after])).encode()
                ).hexdigest()
                yield Mutant(file, name, range(statement.lineno, end.line + 1), before, after, source, key)


def codes_in(code):
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield each
            yield from codes_in(each)


class Driver:
    """A plugin for pytest, which takes over once the tests are collected."""

    def __init__(self, files):
        self.files, self.kept, self.seconds, self.reach = files, {}, {}, defaultdict(set)

    @pytest.hookimpl(wrapper=True)
    def pytest_fixture_setup(self, fixturedef, request):
        key, make, began = (
            (id(fixturedef), repr(getattr(request, "param", None))),
            fixturedef.func,
            time.time(),
        )
        if key in self.kept:
            fixturedef.func = lambda **_: self.kept[key]
        try:
            value = yield
        finally:
            fixturedef.func = make
        if fixturedef.scope != "function" and value is not None and time.time() - began > SLOW_FIXTURE:
            self.kept[key] = value
        return value

    def learn(self, tests):
        tracer = coverage.Coverage(data_file=None, include=[str(SOURCE / each) for each in self.files])
        with tracer.collect():
            for number, test in enumerate(tests):
                self.forget_caches()
                tracer.switch_context(str(number))
                reports = runtestprotocol(test, log=False, nextitem=[*tests, None][number + 1])
                assert not any(each.failed for each in reports), test.nodeid
                self.seconds[test] = 0.01 + sum(each.duration for each in reports if each.when == "call")
        for file in self.files:
            for line, numbers in tracer.get_data().contexts_by_lineno(str(SOURCE / file)).items():
                self.reach[file, line] = {tests[int(each)] for each in numbers if each}

    def forget_caches(self):
        for module in self.modules:
            for each in vars(module).values():
                if hasattr(each, "cache_clear") and each.__module__ == module.__name__:
                    each.cache_clear()

    def pytest_runtestloop(self, session):
        names = (f"roaflow.{each[:-3].replace('/', '.')}".removesuffix(".__init__") for each in BASE)
        self.modules = list(map(importlib.import_module, names))
        self.learn(session.items)
        self.functions = defaultdict(list)
        for each in (each for each in gc.get_objects() if type(each) is FunctionType):
            self.functions[each.__code__.co_filename, each.__code__.co_qualname].append(each)
        gc.freeze()
        workers = len(os.sched_getaffinity(0))
        self.caught = {key for key, outcome in recorded().items() if outcome == "caught"}
        for worker in range(workers):
            if not os.fork():
                for file in self.files:
                    self.try_file(file, worker, workers)
                os._exit(0)
        for _ in range(workers):
            os.wait()
        return True

    def try_file(self, file, worker, workers):
        catchers = []
        mutants = [each for each in mutants_of(file) if each.key not in self.caught and not each.excuse]
        for mutant in mutants[worker * len(mutants) // workers : (worker + 1) * len(mutants) // workers]:
            tests = sorted(set().union(*(self.reach[file, each] for each in mutant.lines)), key=self.cost)
            # A slow test that caught the last mutant must not use up the time of the quick ones.
            likely = [each for each in catchers if each in tests and self.seconds[each] < BUDGET / 8]
            tests = list(dict.fromkeys(likely[:3] + spread(tests)))
            catcher = self.catcher_of(mutant, tests) if tests else None
            catchers = list(dict.fromkeys([catcher, *catchers]))
            with (RECORD / f"{worker}.jsonl").open("a") as stream:
                outcome = "caught" if catcher else "alive" if tests else "not reached"
                print(json.dumps([mutant.key, outcome, time.time()]), file=stream)

    def cost(self, test):
        return self.seconds[test], test.nodeid

    def catcher_of(self, mutant, tests):
        """The first test that fails, crashes or hangs."""
        reading, writing = os.pipe()
        if not (child := os.fork()):
            resource.setrlimit(resource.RLIMIT_AS, (2**33, 2**33))
            with contextlib.suppress(BaseException):
                self.run_mutated(mutant, tests, lambda number: os.write(writing, b" %d" % number))
            os._exit(0)
        os.close(writing)
        with open(reading) as stream:
            last = int(stream.read().split()[-1])
        os.waitpid(child, 0)
        return [*tests, None][last]

    def run_mutated(self, mutant, tests, tell):
        path, began = str(SOURCE / mutant.file), time.time()
        tell(0)
        codes = [
            each
            for each in codes_in(compile(mutant.source, path, "exec"))
            if each.co_qualname == mutant.function
        ]
        for function in self.functions[path, mutant.function]:
            line = function.__code__.co_firstlineno
            function.__code__ = min(codes, key=lambda each: abs(each.co_firstlineno - line))
        self.forget_caches()
        for number, test in enumerate(tests):
            if time.time() - began > BUDGET:
                break
            tell(number)
            signal.alarm(int(5 + 5 * self.seconds[test]))
            test.config.option.tbstyle = "native"  # which is far quicker to make
            if any(
                each.failed for each in runtestprotocol(test, log=False, nextitem=[*tests, None][number + 1])
            ):
                return
        tell(len(tests))


def spread(tests):
    """Take one case of each test before the second of any, but for those that are far slower."""
    counts, ranks = Counter(), {}
    for place, test in enumerate(tests):
        counts[test.originalname] += 1
        ranks[test] = (place + 10) * counts[test.originalname]
    return sorted(tests, key=ranks.get)


def recorded():
    rows = (json.loads(line) for each in RECORD.glob("*.jsonl") for line in each.read_text().splitlines())
    return {key: outcome for key, outcome, _ in sorted(rows, key=lambda row: row[-1])}


if __name__ == "__main__":
    patterns = [f"{each}.py" for each in sys.argv[1:]] or ["*"]
    files = [each for each in BASE if any(fnmatch.fnmatch(each, pattern) for pattern in patterns)]
    RECORD.mkdir(parents=True, exist_ok=True)
    pytest.main(["-q", "-p", "no:cacheprovider", *TESTS], [Driver(files)])
    outcomes, counts = recorded(), Counter()
    for mutant in (each for file in files for each in mutants_of(file)):
        counts[outcome := mutant.excuse or outcomes[mutant.key]] += 1
        if outcome in ("alive", "not reached"):
            print(f"{mutant.file} {mutant.function}: {outcome}\n-{mutant.before}+{mutant.after}")
    print(f"{counts.total()} mutants:", dict(counts))
