"""`hrlri plot`"""

from pathlib import Path
from typing import Annotated

import typer

import hrlri
from hrlri.cli.options import examples, option
from hrlri.exceptions import InputError

KINDS = "profile, spacetime, cells, field, surface or energy."
EXAMPLES = examples(
    "hrlri plot run.zarr --zoom 0.53 0.57 -o profile.pdf",
    "hrlri plot run.zarr --kind spacetime",
    "hrlri plot run.zarr -o movie.gif",
    "hrlri plot results.zip/runs/NAME --kind surface -x 0 0.5 -y 0 0.5",
)


def plot(
    store: Annotated[Path, typer.Argument(help="A store, a run's folder, or a run in an archive.")],
    kind: Annotated[str | None, option(KINDS)] = None,
    field: Annotated[str, typer.Option(help="u, v or u_x.")] = "u",
    t: Annotated[str | None, option("The time; by default T.", "-t", "--t")] = None,
    x: Annotated[tuple[str, str] | None, option("The window in x.", "-x", "--x")] = None,
    y: Annotated[tuple[str, str] | None, option("The window in y.", "-y", "--y")] = None,
    z: Annotated[str | None, option("The slice, in 3-D.", "-z", "--z")] = None,
    zoom: Annotated[tuple[str, str] | None, option("An inset, or a map's window.")] = None,
    output: Annotated[Path | None, option(".png, .pdf, .svg or .gif.", "-o", "--output")] = None,
) -> None:
    """Draw a stored solution. A .gif is an animation."""
    target = output or Path(f"{store.resolve().name.removesuffix('.zarr')}.png")
    if target.suffix.lower() not in (".png", ".pdf", ".svg", ".gif"):
        raise InputError(f"{target}: the name must end in .png, .pdf, .svg or .gif")
    solution = hrlri.open(store)

    import matplotlib

    matplotlib.use("agg")  # it writes a file, and opens no window
    from hrlri.figures.one_solution import animate
    from hrlri.figures.style import save_figure

    options = {"field": field, "t": t, "x": x, "y": y, "z": z, "zoom": zoom}
    if target.suffix.lower() == ".gif":
        animate(solution, target, kind, **options)
    else:
        save_figure(solution.plot(kind, **options), target)
    print(target)
