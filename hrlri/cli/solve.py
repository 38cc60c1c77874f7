"""`hrlri solve`"""

import re
from pathlib import Path
from typing import Annotated

import typer

from hrlri.cli.interrupt import prompt_interrupt
from hrlri.cli.options import examples, option
from hrlri.exceptions import InputError
from hrlri.progress import say

EXAMPLES = examples(
    "hrlri solve sine-gordon-1d --tol 1e-6",
    "hrlri solve sine-gordon-1d -N 256 -o run.zarr",
    "hrlri solve problem.yaml --method hr-front --snapshots 65 --set A=10",
    "hrlri solve kink-collision --tol 1e-6 --observe 'centre=u(0)' --every 0.1",
)


def solve(
    problem: Annotated[str, typer.Argument(help="A shipped problem's name, or a YAML file.")],
    tol: Annotated[
        str | None, option("The relative L² error to reach; chooses what is not given.")
    ] = None,
    method: Annotated[
        str | None, option("See `hrlri methods`. Without --tol: hr-lri if it can, or else cells.")
    ] = None,
    N: Annotated[
        str | None, option("The modes |k| ≤ N, by default 128; for cells, 2N nodes.", "-N", "--N")
    ] = None,
    tau: Annotated[str | None, option("The step: a number, or an expression in N.")] = None,
    alpha: Annotated[str | None, option("Recover the modes up to N^alpha.")] = None,
    m: Annotated[str | None, option("The shift from g into the linear flow.", "--m")] = None,
    times: Annotated[str | None, option("Snapshot times, such as 0,0.1,0.2.")] = None,
    snapshots: Annotated[int, option("Evenly spaced snapshots from 0 to T.", min=1)] = 1,
    values: Annotated[list[str] | None, option("A parameter or T, as NAME=VALUE.", "--set")] = None,
    observe: Annotated[
        list[str] | None, option("NAME=EXPRESSION, or NAME={of: …, take: …, after: …}.")
    ] = None,
    every: Annotated[str | None, option("The time between samples; by default T/200.")] = None,
    check: Annotated[bool, option("Estimate the error, and warn if it is large.")] = True,
    threads: Annotated[int | None, option("By default, the available cores.", min=1)] = None,
    output: Annotated[Path | None, option("By default <problem>.zarr.", "-o", "--output")] = None,
) -> None:
    """Solve one problem and save it as a Zarr store. A long run resumes if it is interrupted."""
    from hrlri.problem.equation import read_problem

    if any("=" not in value for value in values or ()):
        raise InputError("--set takes NAME=VALUE")
    equation = read_problem(problem, dict(value.split("=", 1) for value in values or ()))

    from hrlri.files import file_name, require_writable
    from hrlri.solution.run import Request, Run, evenly_spaced
    from hrlri.solver.kinds import find_solver
    from hrlri.solver.solve import answer
    from hrlri.store.checkpoint import CheckpointFile
    from hrlri.store.write import require_replaceable

    wanted = [*(times.split(",") if times else ()), *evenly_spaced(equation.T, snapshots)]
    solver = None if method is None else find_solver(method)
    request = Request(
        equation, N, tau, alpha, m, wanted, observe=_entries(observe or []), every=every
    )
    target = output or Path(f"{file_name(equation.name)}.zarr")
    require_replaceable(target)
    require_writable(target)
    files: list[CheckpointFile] = []

    def checkpoints(run: Run) -> CheckpointFile:
        """A search repeats its runs in the same order, and each resumes from its own file."""
        path = Path(f"{target}.checkpoint{len(files) or ''}.npz")
        files.append(CheckpointFile(path, run.key, 60, say))
        return files[-1]

    with prompt_interrupt():
        solution, notes = answer(request, solver, tol, check, threads, True, checkpoints)
    for note in notes:
        say(f"warning: {note}")
    solution.save(target)
    for file in files:
        file.discard()
    run, estimate = solution.run, solution.error_estimate
    mesh = f"N = {run.N}, tau = {run.tau:.4g}, alpha = {run.alpha:.4g}, m = {run.m:.4g}, "
    print(
        f"{target}: {run.title}, "
        + ("" if run.settings else mesh)  # with settings of its own, these would give another run
        + ("" if estimate is None else f"estimated error {estimate:.1e}, ")
        + f"{solution.cpu_seconds:.3g} s of CPU time"
    )
    if solution.remark:
        print(solution.remark.replace("give tol", "give --tol"))
    for name in run.observables.numbers if run.observables else ():
        value, error = solution.observations[name]
        print(f"{name} = {value:.12g}" + (f" ± {error:.1e}" if error >= 0 else ""))


def _entries(typed: list[str]) -> dict[str, str | dict[str, str]]:
    """The mapping `observe`, from the values of --observe."""
    entries: dict[str, str | dict[str, str]] = {}
    for each in typed:
        name, _, text = (part.strip() for part in each.partition("="))
        if not text or name in entries:
            raise InputError(f"--observe takes NAME=EXPRESSION, with each name once, not {each!r}")
        entries[name] = text
        if text.startswith("{") and text.endswith("}"):
            # Only a comma before a key parts two entries, and not the one in u(a, b).
            pairs = (part.partition(":") for part in re.split(r",(?=[\s'\"\w]+:)", text[1:-1]))
            entries[name] = {key.strip(" '\""): value.strip(" '\"") for key, _, value in pairs}
    return entries
