"""`hrlri solve`"""

from pathlib import Path
from typing import Annotated

import typer

from hrlri.cli.options import examples, option
from hrlri.exceptions import InputError
from hrlri.progress import say

EXAMPLES = examples(
    "hrlri solve sine-gordon-1d -N 256 -o run.zarr",
    "hrlri solve problem.yaml --method hr-front --snapshots 65 --set A=10",
)


def solve(
    problem: Annotated[str, typer.Argument(help="A shipped problem's name, or a YAML file.")],
    method: Annotated[str, typer.Option(help="See `hrlri methods`.")] = "hr-lri",
    N: Annotated[str, typer.Option("-N", "--N", help="Step the modes |k| ≤ N.")] = "128",
    tau: Annotated[
        str | None, option("A number or an expression in N; 1/(4*N) of the side.")
    ] = None,
    alpha: Annotated[str | None, option("Recover the modes up to N^alpha.")] = None,
    m: Annotated[str | None, option("The shift from g into the linear flow.", "--m")] = None,
    times: Annotated[str | None, option("Snapshot times, such as 0,0.1,0.2.")] = None,
    snapshots: Annotated[int, option("Evenly spaced snapshots from 0 to T.", min=1)] = 1,
    values: Annotated[list[str] | None, option("A parameter, as NAME=VALUE.", "--set")] = None,
    threads: Annotated[int | None, option("By default, the available cores.", min=1)] = None,
    output: Annotated[Path | None, option("By default <problem>.zarr.", "-o", "--output")] = None,
) -> None:
    """Solve one problem and save it as a Zarr store. A long run resumes if it is interrupted."""
    from hrlri.problem.equation import read_problem

    if any("=" not in value for value in values or ()):
        raise InputError("--set takes NAME=VALUE")
    equation = read_problem(problem, dict(value.split("=", 1) for value in values or ()))

    from hrlri.methods.registry import find_method
    from hrlri.solver.run import evenly_spaced, specify

    wanted = [*(times.split(",") if times else ()), *evenly_spaced(equation.T, snapshots)]
    run = specify(equation, find_method(method), N, tau, alpha, m, wanted)
    equation.warn()

    from hrlri.files import require_writable
    from hrlri.solver.march import march
    from hrlri.solver.solve import stiffness_note
    from hrlri.store.checkpoint import CheckpointFile
    from hrlri.store.write import require_replaceable
    from hrlri.study.plan import file_name

    target = output or Path(f"{file_name(equation.name)}.zarr")
    require_replaceable(target)
    require_writable(target)
    checkpoints = CheckpointFile(Path(f"{target}.checkpoint.npz"), run.key, 60, say)
    solution = march(run, find_method(method), threads, checkpoints)
    if doubt := stiffness_note(solution):
        say(f"warning: {doubt}")
    solution.save(target)
    checkpoints.discard()
    print(f"{target}: {run.title}, N = {run.N}, {solution.cpu_seconds:.3g} s of CPU time")
