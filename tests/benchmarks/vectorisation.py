"""Shows from the generated code that the hot loops use packed instructions, and how fast they are.

Run it as `python tests/benchmarks/vectorisation.py`. The limit of a loop is the time that its
arithmetic alone would take: the larger of its multiplications and additions at the machine's
measured rate of fused multiply-adds, and its divisions and square roots at the rate of divisions.
Comparisons, selections, loads and stores count as free.
"""

import re
import time

import numba
import numpy as np

from charline.physics import joist
from charline.physics.column import block as rows
from charline.physics.column import criteria, modes, solver
from charline.validation.column import column_rows
from charline.validation.floor import draw_joists
from charline.validation.joist import joist_rows

# Code that Numba loads from its cache cannot be inspected, so these are compiled afresh.
OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}}
compiled = numba.njit(**OPTIONS)
BLOCK = rows.BLOCK
REPEATS = 200


def nanoseconds(function, *arguments, each):
    """The least of many short runs, since other work on the machine can only add to it."""
    function(*arguments)
    least = np.inf
    for _ in range(300):
        start = time.process_time_ns()
        function(*arguments)
        least = min(least, time.process_time_ns() - start)
    return least / each


@compiled
def multiply_adds(x, k):
    for _ in range(REPEATS):
        for i in range(len(x)):
            a, b, c = x[i], x[i] + 1.0, x[i] + 2.0
            for _ in range(12):
                a, b, c = a * k + k, b * k + k, c * k + k
            x[i] = a * b + c


@compiled
def divisions(x, k):
    for _ in range(REPEATS):
        for i in range(len(x)):
            x[i] = k / x[i]


def vector_loops(function):
    """For each vectorised loop: its lanes, and its operations and divisions for one sample."""
    code = function.inspect_llvm(function.signatures[0])
    loops = []
    for body in re.findall(r"^vector\.body[\w.]*:.*?\n\n", code, re.MULTILINE | re.DOTALL):
        step = re.search(r"%(?:index|lsr\.iv)\.next\S* = add [a-z ]*i64 \S+, -?(\d+)", body)
        wide = re.findall(r"(fadd|fsub|fmul|fdiv|call) [a-z ]*<(\d+) x double> (@llvm\.\w+)?", body)
        if step and wide:
            lanes = int(wide[0][1])
            # The loop's counter counts samples, of which a pass takes at most 16, or else bytes.
            samples = int(step[1]) if int(step[1]) <= 16 else int(step[1]) // 8
            share = lanes / samples
            slow = sum(kind == "fdiv" or name == "@llvm.sqrt" for kind, _, name in wide)
            plain = sum(kind in ("fadd", "fsub", "fmul") for kind, _, _ in wide)
            loops.append((lanes, plain * share, slow * share))
    return loops


def packed_instructions(function):
    """The number of packed and of scalar arithmetic instructions in the largest vector loop."""
    code = function.inspect_asm(function.signatures[0])
    counts = [(0, 0)]
    for body in re.split(r"^\.?LBB\w+:|^\s+j\w+\s.*$", code, flags=re.MULTILINE):
        kinds = re.findall(r"\bv?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)([ps])d\b", body)
        counts.append((kinds.count("p"), kinds.count("s")))
    return max(counts)


def repeated(function):
    @compiled
    def repeat(*arguments):
        for _ in range(REPEATS):
            function(*arguments)

    return repeat


def usage_of(criterion):
    """With the criterion a constant, only its own loops are left in the code."""
    evaluate = numba.njit(solver.evaluate.py_func, forceinline=True, **OPTIONS)
    return compiled(lambda block, count, faces: evaluate(block, count, faces, criterion))


def hot_loops():
    """Name, function, arguments, samples, and whether its vector loops run one after another."""
    strength, char_rate = (values.ravel() for values in draw_joists(20))
    x = joist_rows(40.0, strength, char_rate, 0.2)
    arguments = (x, np.zeros(0), np.empty((1, x.shape[1])))
    yield "joist: failure time", compiled(joist.failure_times.py_func), arguments, x.shape[1], False

    x = column_rows(np.random.default_rng(1).standard_normal((7, BLOCK)), 0.2, 0.2)
    block, settings = np.zeros(rows.BLOCK_END), modes.kernel().settings
    rows.load(block, x, 0, settings)
    arguments = (block, BLOCK, rows.turn(block, BLOCK, settings, False))
    block[rows.RESERVE :][:BLOCK] = 0.08
    for name in ("BENDING", "EN_BUCKLING", "NBR_SLENDER"):
        function = usage_of(getattr(criteria, name))
        yield f"column: usage, {name.lower()}", function, arguments, BLOCK, True
    yield "column: Newton step", compiled(solver.advance.py_func), (*arguments, False), BLOCK, False


def main():
    size = 1024
    per_operation = nanoseconds(multiply_adds, np.ones(size), 0.5, each=REPEATS * size * 2 * 39)
    per_division = nanoseconds(divisions, np.full(size, 1.7), 1.3, each=REPEATS * size)
    print(f"Machine: {1 / per_operation:.0f} GFLOP/s, and {per_division:.2f} ns a division\n")
    print("| Loop | Lanes | Packed | Scalar | Operations | Divisions | ns | Limit, ns | Ratio |")
    print("|---" * 9 + "|")
    for name, function, arguments, samples, in_turn in hot_loops():
        function(*arguments)
        loops = vector_loops(function)
        packed, scalar = packed_instructions(function)
        if not loops:
            raise SystemExit(f"{name} is not vectorised on this machine")
        loops = loops if in_turn else [max(loops)]
        limit = sum(max(plain * per_operation, slow * per_division) for _, plain, slow in loops)
        plain, slow = np.sum(loops, axis=0)[1:]
        taken = nanoseconds(repeated(function), *arguments, each=REPEATS * samples)
        print(
            f"| {name} | {loops[0][0]} | {packed} | {scalar} | {plain:.0f} | {slow:.0f} "
            f"| {taken:.1f} | {limit:.1f} | {taken / limit:.1f} |"
        )


if __name__ == "__main__":
    main()
