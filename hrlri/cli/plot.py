"""`hrlri plot`"""

from pathlib import Path
from typing import Annotated, Any

import typer

import hrlri
from hrlri.cli.options import examples, option
from hrlri.exceptions import InputError

KINDS = "profile, spacetime, cells, field, surface, energy, series or spectrum."
MOVIES = (".gif", ".mp4")
EXAMPLES = examples(
    "hrlri plot run.zarr --zoom 0.53 0.57 -o profile.pdf",
    "hrlri plot run.zarr --kind spacetime",
    "hrlri plot run.zarr -o movie.gif --fps 25",
    "hrlri plot run.zarr --kind spectrum --show centre --after 20",
    "hrlri plot results.zip/runs/NAME --kind surface -x 0 0.5 -y 0 0.5",
)


def plot(
    store: Annotated[Path, typer.Argument(help="A store, a run's folder, or a run in an archive.")],
    kind: Annotated[str | None, option(KINDS)] = None,
    field: Annotated[str | None, option("u, v or u_x; by default u.")] = None,
    t: Annotated[str | None, option("The time; by default T.", "-t", "--t")] = None,
    x: Annotated[tuple[str, str] | None, option("The window in x.", "-x", "--x")] = None,
    y: Annotated[tuple[str, str] | None, option("The window in y.", "-y", "--y")] = None,
    z: Annotated[str | None, option("The slice, in 3-D.", "-z", "--z")] = None,
    zoom: Annotated[tuple[str, str] | None, option("An inset, or a map's window.")] = None,
    show: Annotated[list[str] | None, option("An observed series; by default all.")] = None,
    after: Annotated[str | None, option("The time from which a series is taken.")] = None,
    fps: Annotated[float, option("The frames a second of an animation.")] = 12.5,
    output: Annotated[
        Path | None, option(".png, .pdf, .svg, .gif or .mp4.", "-o", "--output")
    ] = None,
) -> None:
    """Draw a stored solution. A .gif or an .mp4 is an animation."""
    target = output or Path(f"{store.resolve().name.removesuffix('.zarr')}.png")
    if target.suffix.lower() not in (".png", ".pdf", ".svg", *MOVIES):
        raise InputError(f"{target}: the name must end in .png, .pdf, .svg, .gif or .mp4")
    solution = hrlri.open(store)

    import matplotlib

    matplotlib.use("agg")  # it writes a file, and opens no window
    from hrlri.figures.one_solution import animate
    from hrlri.figures.style import save_figure

    options = {"field": field, "t": t, "x": x, "y": y, "z": z, "zoom": zoom}
    given = options | {"show": show, "after": after}
    chosen: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if target.suffix.lower() in MOVIES:
        animate(solution, target, kind, fps, **chosen)
    else:
        save_figure(solution.plot(kind, **chosen), target)
    print(target)
