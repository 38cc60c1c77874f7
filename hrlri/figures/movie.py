"""Writing frames as a GIF or an MP4 file."""

import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from PIL.Image import Image

from hrlri.exceptions import InputError, StoreError
from hrlri.files import atomic

DEFAULT_FPS = 12.5
FASTEST_GIF = 50  # frames a second: viewers slow a faster one down to 10


def require_movie(path: Path, fps: float) -> None:
    """Find out before the frames are drawn."""
    is_mp4 = path.suffix.lower() == ".mp4"
    if not 0.01 <= fps <= (most := 240 if is_mp4 else FASTEST_GIF):
        raise InputError(f"fps: must lie between 0.01 and {most} for {path.name}, not {fps:g}")
    if is_mp4 and not shutil.which("ffmpeg"):
        raise InputError(f"{path}: MP4 needs the program ffmpeg. Install it, or write a .gif")


def write_movie(frames: Sequence[Image], path: Path, fps: float) -> None:
    """The frames are RGB, and all of one size."""
    with atomic(path) as draft:
        if path.suffix.lower() != ".mp4":
            first, *rest = frames
            first.save(draft, "GIF", save_all=True, append_images=rest, duration=1000 / fps, loop=0)
            return
        size = f"{frames[0].width}x{frames[0].height}"
        source = f"-f rawvideo -pix_fmt rgb24 -s {size} -r {fps} -i pipe:0"
        target = "-pix_fmt yuv420p -f mp4"  # which every player takes
        done = subprocess.run(
            ["ffmpeg", "-v", "error", *source.split(), *target.split(), str(draft.absolute())],
            input=b"".join(frame.tobytes() for frame in frames),
            capture_output=True,
            check=False,
        )
        if done.returncode:
            cause = done.stderr.decode(errors="replace").strip()
            raise StoreError(f"ffmpeg could not write {path}: {cause}")
