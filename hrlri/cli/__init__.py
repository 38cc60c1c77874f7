"""The command line. Each command imports what it needs, so that --help answers at once."""

import shutil
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

import hrlri
from hrlri import bundled
from hrlri.cli import plot, solve
from hrlri.cli.options import examples, option
from hrlri.commit import commit
from hrlri.exceptions import HrlriError, HrlriWarning, InputError, StoreError
from hrlri.memory import shortage_explained
from hrlri.progress import say, send_notices_to
from hrlri.startup import collect_seldom, interrupt_once

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _version(asked: bool) -> None:
    if asked:
        print(f"hrlri {hrlri.__version__} (commit {commit()})")
        raise typer.Exit


@app.callback(
    epilog=examples("hrlri init my-study && cd my-study && hrlri run", "hrlri solve sine-gordon-1d")
    + "\n\nExit codes: 1 a sweep failed, 2 bad input, 3 blow-up, 4 a damaged or unwritable store, "
    "130 interrupted."
)
def root(
    version: Annotated[
        bool, option("Show the version and commit.", "--version", callback=_version)
    ] = False,
) -> None:
    """Solve u_tt − c²Δu = g(u) with rough data, and race methods against each other."""


app.command(epilog=solve.EXAMPLES)(solve.solve)


@app.command(
    epilog=examples(
        "hrlri run",
        "hrlri run paper",
        "hrlri run windows",
        "hrlri run study.yaml --cores 2 --dry-run",
        "hrlri run study.yaml --profile slurm -- --default-resources slurm_partition=main",
    ),
)
def run(
    context: typer.Context,
    study: Annotated[
        Path,
        typer.Argument(help="A study file, or a shipped one, such as quick, paper or windows."),
    ] = Path("study.yaml"),
    cores: Annotated[str, typer.Option("--cores", "-c", help="Tasks at a time.")] = "all",
    dry_run: Annotated[bool, option("List the runs and their cost.", "--dry-run", "-n")] = False,
    profile: Annotated[str, typer.Option(help="default, slurm, or a folder.")] = "default",
) -> None:
    """Run the studies of a file: solve, measure, draw. Arguments after -- go to Snakemake."""
    if not study.exists() and str(study) in bundled.STUDIES:
        study = bundled.STUDIES[str(study)]
    if not study.exists():
        raise InputError(f"{study} does not exist. `hrlri init FOLDER` writes one to start from.")
    if cores != "all" and not (cores.isdecimal() and int(cores) > 0):
        raise InputError(f"--cores must be `all` or at least 1, not {cores!r}")
    folder = bundled.PROFILES / profile if profile in ("default", "slurm") else Path(profile)
    if not folder.is_dir():
        raise InputError(f"--profile must be default, slurm or a folder, not {profile!r}")

    if not dry_run:
        from hrlri.cluster import local

        local.warm_up()
    from hrlri.workflow.launch import Launch, frozen_file
    from hrlri.workflow.listing import list_runs

    launch = Launch(folder, cores, context.obj or ())
    sweep = launch.read(study)
    if dry_run:
        list_runs(sweep)
    else:
        with frozen_file(sweep) as frozen:
            success = launch.run(frozen)
        sys.exit(0 if success else 1)


@app.command(epilog=examples("hrlri init my-study && cd my-study && hrlri run"))
def init(folder: Annotated[Path, typer.Argument(help="Created if need be.")] = Path()) -> None:
    """Write a study file and a problem file to start from."""
    from hrlri.files import atomic

    templates = sorted((bundled.CONFIG / "template").iterdir())
    for template in templates:
        if (folder / template.name).exists():
            raise InputError(f"{folder / template.name} exists, so nothing was written")
    for template in templates:
        with atomic(folder / template.name) as draft:
            shutil.copyfile(template, draft)
    print(f"Wrote {' and '.join(t.name for t in templates)}. Next: cd {folder} && hrlri run")


@app.command(epilog=examples("hrlri methods"))
def methods() -> None:
    """List the methods, with their orders, sources and limits, and the shipped problems."""
    from hrlri.problem.equation import shipped_problems
    from hrlri.solver.kinds import built_in_methods

    for method in built_in_methods().values():
        mark = " (reconstruction)" if method.reconstruction else ""
        limits = f"; {method.limits}" if method.limits else ""
        print(f"{method.name + mark:22} order {method.order:g} on smooth data{limits}")
        print(f"{'':22} source: {method.source}")
    print("\nA reconstruction is derived from its paper's ideas, not checked against its formulas.")
    print(f"Shipped problems: {', '.join(shipped_problems())}")


app.command(epilog=plot.EXAMPLES)(plot.plot)


@app.command(epilog=examples("hrlri render results/runs/NAME --points 16384 -o field.zarr"))
def render(
    store: Annotated[Path, typer.Argument(help="A store or a run's folder.")],
    points: Annotated[int, option("Points a direction.", min=1)],
    output: Annotated[Path, option("A new Zarr store.", "-o", "--output")],
    field: Annotated[str, typer.Option(help="u or v.")] = "u",
    t: Annotated[str | None, option("A snapshot time; by default T.", "-t", "--t")] = None,
    cores: Annotated[int, typer.Option(help="Local workers.", min=1)] = 2,
    worker_memory: Annotated[str | None, option("A limit for each, such as 1GiB.")] = None,
    scheduler: Annotated[str | None, option("The address of a Dask scheduler to use.")] = None,
) -> None:
    """Write a recovered field on a grid that need not fit in memory, with Dask."""
    from contextlib import closing

    from hrlri.cluster import render as rendering
    from hrlri.cluster.pool import Cluster
    from hrlri.store.read import store_in
    from hrlri.study.settings import ClusterSettings, size_in_bytes

    if field not in ("u", "v"):
        raise InputError(f"--field must be u or v, not {field!r}")
    store = (store_in(store) or store).resolve()
    limit = size_in_bytes(worker_memory) if worker_memory else 0
    settings = ClusterSettings(address=scheduler)
    with closing(Cluster(settings, cores, output.parent, limit)) as cluster:
        rendering.render(store, output, points, field, t, cluster)
    print(output)


@app.command(epilog=examples("hrlri archive results -o paper.zip"))
def archive(
    results: Annotated[Path, typer.Argument(help="A results folder.")] = Path("results"),
    output: Annotated[Path | None, option("By default <results>.zip.", "-o", "--output")] = None,
) -> None:
    """Pack a results folder into one zip file. The same results give the same bytes."""
    from hrlri.store.folder import Results
    from hrlri.workflow.archives import archive_results

    if not ((results / "runs").is_dir() or Results(results).scans()):
        raise StoreError(f"{results} is not a results folder: it has no runs")
    target = output or Path(f"{results.resolve()}.zip")
    with Results(results).locked():
        archive_results(Results(results), target)
    print(target)


@app.command(epilog=examples("hrlri verify results", "hrlri verify paper.zip --recompute"))
def verify(
    path: Annotated[Path, typer.Argument(help="An archive, a results folder or a store.")] = Path(
        "results"
    ),
    recompute: Annotated[
        bool, option("Solve some runs again, and compare.", "--recompute")
    ] = False,
    sample: Annotated[int, typer.Option(help="How many, chosen at random.", min=1)] = 3,
) -> None:
    """Check every checksum, and name what is missing or altered."""
    from hrlri.workflow import verify as verifying

    findings = verifying.verify(path, sample if recompute else 0)
    for remark in findings.remarks:
        print(remark)
    if findings.faults:
        heading = f"{path} has {len(findings.faults)} fault(s):"
        raise StoreError("\n".join([heading, *findings.faults]))
    print(f"{path}: intact, with {findings.runs} store(s)")


@app.command(epilog=examples("hrlri rebuild paper.zip rebuilt"))
def rebuild(
    archive: Annotated[Path, typer.Argument(help="An archive.")],
    folder: Annotated[Path, typer.Argument(help="A new folder.")],
) -> None:
    """Unpack an archive, and make its tables and figures anew without solving."""
    from hrlri.workflow import archives

    print(f"Report: {archives.rebuild(archive, folder).report}")


def main() -> None:
    collect_seldom()
    interrupt_once()
    usual = warnings.formatwarning

    def format_warning(message: Any, category: type[Warning], *place: Any, **more: Any) -> str:
        ours = issubclass(category, HrlriWarning)
        return f"warning: {message}\n" if ours else usual(message, category, *place, **more)

    warnings.formatwarning = format_warning
    own, passed_on = sys.argv[1:], []
    if own[:1] == ["run"] and "--" in own:
        own, passed_on = own[: own.index("--")], own[own.index("--") + 1 :]
    send_notices_to(say)
    try:
        with shortage_explained():
            app(own, prog_name="hrlri", obj=passed_on)
    except HrlriError as cause:
        say(f"error: {cause}")
        sys.exit(cause.exit_code)
