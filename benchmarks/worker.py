"""Times one solver in its own process, and prints one line of JSON: worker.py SOLVER FILE"""

import json
import os
import statistics
import sys
import time
import warnings

from problem import Answer, Problem
from solvers import SOLVERS


def finish(seconds: float, accurate: bool) -> None:
    print(json.dumps({"seconds": seconds, "accurate": accurate}), flush=True)
    os._exit(0)


def main(name: str, file: str) -> None:
    warnings.simplefilter("ignore")
    problem, (prepare, ladder) = Problem.load(file), SOLVERS[name]
    run = prepare(problem)

    def timed(tol: float) -> tuple[float, Answer]:
        print(json.dumps({"started": time.time(), "longest": longest}), flush=True)
        start = time.perf_counter()
        answer = run(tol)
        return answer.seconds or time.perf_counter() - start, answer

    longest = 0.0
    for tol in ladder:
        seconds, answer = timed(tol)
        if problem.is_solved_by(answer):
            time.sleep(0.3)  # until the threads of that check have stopped spinning
            repeats = min(int(2 / seconds), 15)
            finish(statistics.median([timed(tol)[0] for _ in range(repeats)] or [seconds]), True)
        longest = max(longest, seconds)
    finish(longest, False)


if __name__ == "__main__":
    main(*sys.argv[1:])
