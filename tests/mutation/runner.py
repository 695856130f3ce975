"""Tries mutants against the tests, in a fraction of a second each.

The tests are collected once, and run once to learn which lines each one reaches. A mutant then gets a forked process,
in which the changed functions are given their new code. Only the tests that reach the change are run, quickest first,
until one fails. No file is written to.
"""

import ast
import gc
import os
import signal
import sys
import time
import traceback
from importlib.machinery import SourceFileLoader
from types import CodeType, FunctionType

import pytest
from _pytest.runner import runtestprotocol

from tests.mutation.mutants import ROOT

PYTEST = ["-q", "--tb=no", "--assert=plain", "-p", "no:cacheprovider", "-p", "no:timeout", "-W", "ignore"]
SURVIVED, KILLED = 0, 1


class Runner:
    """A pytest plugin that calls `report(mutant, killed)` for each mutant, in place of the usual run.

    A test that takes more than `longest` seconds of CPU while its lines are recorded is left out, and so is one that
    fails with no mutant. That can only lower the score.
    """

    def __init__(self, sources, mutants, longest, report):
        self._sources, self._mutants, self._longest, self._report = sources, mutants, longest, report
        self._trees = {path: ast.parse(source) for path, source in sources.items()}
        self._compiled = {path: [*_codes(compile(tree, ROOT / path, "exec"))] for path, tree in self._trees.items()}
        self._tests = []  # each with its time and the lines that it reaches

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session):
        if session.testsfailed:
            raise session.Interrupted("the tests cannot be collected")
        self._record(session.items)
        gc.collect()
        files = {str(ROOT / path) for path in self._sources}
        self._functions = [f for f in gc.get_objects() if type(f) is FunctionType and f.__code__.co_filename in files]
        gc.freeze()
        if _forked(lambda: _run(self._tests)) != SURVIVED:
            raise session.Interrupted("the tests fail in a forked process with no mutant")
        for mutant in self._mutants:
            self._report(mutant, _forked(lambda mutant=mutant: self._try(mutant)) != SURVIVED)
        return True

    def _record(self, items):
        paths = {str(ROOT / path): path for path in self._sources}

        def on_call(frame, event, argument):
            return on_line if frame.f_code.co_filename in paths else None

        def on_line(frame, event, argument):
            lines.add((frame.f_code.co_filename, frame.f_lineno))
            return on_line

        def on_time_out(number, frame):
            if not any("importlib" in outer.f_code.co_filename for outer, _ in traceback.walk_stack(frame)):
                pytest.fail("too slow")
            signal.setitimer(signal.ITIMER_PROF, self._longest)  # half an import would spoil the tests that follow

        signal.signal(signal.SIGPROF, on_time_out)
        for item in items:
            lines, began = set(), time.process_time()
            signal.setitimer(signal.ITIMER_PROF, self._longest)
            sys.settrace(on_call)
            try:
                passed = _passes(item)
            except pytest.fail.Exception:
                passed = False
            sys.settrace(None)
            signal.setitimer(signal.ITIMER_PROF, 0)
            seconds = time.process_time() - began
            if passed:
                self._tests.append((seconds, item, {(paths[file], line) for file, line in lines}))
        signal.signal(signal.SIGPROF, signal.SIG_DFL)
        self._tests.sort(key=lambda test: test[0])
        print(f"{len(self._tests)} tests are used. {len(items) - len(self._tests)} are too slow, or fail as it is.")

    def _try(self, mutant):
        source, file = self._sources[mutant.path], str(ROOT / mutant.path)
        mutated, lines = mutant.apply(source), _statement(self._trees[mutant.path], mutant.line(source))
        if lines is None:
            return self._import_afresh(file, mutated)
        old, new = self._compiled[mutant.path], _codes(compile(mutated, file, "exec"))
        changed = {before: after for before, after in zip(old, new, strict=True) if before != after}
        for function in self._functions:
            if function.__code__.co_filename == file and function.__code__ in changed:
                function.__code__ = changed[function.__code__]
        return _run([test for test in self._tests if any((mutant.path, line) in test[2] for line in lines)])

    def _import_afresh(self, file, mutated):
        """What runs on import, such as a constant or a default, cannot be changed afterwards."""
        for name in [name for name in sys.modules if name.startswith(("backhoe", "tests"))]:
            del sys.modules[name]
        get_code = SourceFileLoader.get_code
        SourceFileLoader.get_code = lambda self, name: (
            compile(mutated, file, "exec") if self.path == file else get_code(self, name)
        )
        signal.setitimer(signal.ITIMER_PROF, 30 + 3 * sum(seconds for seconds, _, _ in self._tests))
        places = {item.nodeid: place for place, (_, item, _) in enumerate(self._tests)}

        class QuickestFirst:
            def pytest_collection_modifyitems(self, items):
                items[:] = sorted((i for i in items if i.nodeid in places), key=lambda i: places[i.nodeid])

        files = dict.fromkeys(str(item.path) for _, item, _ in self._tests)
        return pytest.main([*PYTEST, "-x", *files], [QuickestFirst()])


def _passes(item):
    return not any(report.failed for report in runtestprotocol(item, log=False))


def _run(tests):
    for seconds, item, _ in tests:
        signal.setitimer(signal.ITIMER_PROF, 1 + 2 * seconds)  # ends a process that a mutant sends round for ever
        if not _passes(item):
            return KILLED
    return SURVIVED


def _forked(work):
    """The exit status of a process that does the work. A mistake of the runner's own must not pass for a kill."""
    sys.stdout.flush()
    if (child := os.fork()) == 0:
        status = 99
        try:
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
            status = int(work())
        finally:
            os._exit(status)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if status not in (SURVIVED, KILLED, pytest.ExitCode.INTERRUPTED, -signal.SIGPROF):
        raise RuntimeError(f"a mutant's process ended with status {status}")
    return status


def _codes(module):
    """The code of a module's functions and methods, in order. Whatever is nested in one is part of its code."""
    for code in module.co_consts:
        if isinstance(code, CodeType):
            yield from [code] if code.co_flags & 1 else _codes(code)  # the flag is set for all but a class's body


def _statement(tree, line):
    """The lines of the innermost statement on this line, less its body. None outside a function."""
    lines = None
    for function in ast.walk(tree):
        if isinstance(function, ast.FunctionDef) and function.body[0].lineno <= line <= function.end_lineno:
            for node in ast.walk(function):
                if isinstance(node, ast.stmt) and node.lineno <= line <= node.end_lineno:
                    last = node.body[0].lineno - 1 if hasattr(node, "body") else node.end_lineno
                    lines = range(node.lineno, max(last, line) + 1)
    return lines
