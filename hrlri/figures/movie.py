"""Writing frames as a GIF or an MP4 file."""

import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path

from PIL.Image import Image

from hrlri.exceptions import HrlriWarning, InputError, StoreError
from hrlri.files import atomic

DEFAULT_FPS = 12.5
FASTEST_GIF = 50  # frames a second: viewers slow a faster one down to 10
# Players want yuv420p, which needs even sides, and they guess the colours unless these are named.
_FOR_ANY_PLAYER = (
    "-vf pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white,scale=out_color_matrix=bt709 -pix_fmt yuv420p "
    "-colorspace bt709 -color_primaries bt709 -color_trc iec61966-2-1 -movflags +faststart -f mp4"
)
# An ffmpeg under the LGPL lacks the first. The others blur lines at their default bit rates.
_H264_ENCODERS = ("libx264", "libopenh264", "h264_videotoolbox", "h264_mf")
BITS_A_PIXEL = 0.5


def is_mp4(path: Path) -> bool:
    return path.suffix.lower() == ".mp4"


def require_movie(path: Path, fps: float) -> None:
    """Find out before the frames are drawn."""
    if not 0.01 <= fps <= (most := 240 if is_mp4(path) else FASTEST_GIF):
        raise InputError(f"fps: must lie between 0.01 and {most} for {path.name}, not {fps:g}")
    if is_mp4(path) and not shutil.which("ffmpeg"):
        raise InputError(f"{path}: MP4 needs the program ffmpeg. Install it, or write a .gif")


def write_movie(frames: Iterable[Image], path: Path, fps: float) -> None:
    """The frames are RGB, and all of one size."""
    rest = iter(frames) if is_mp4(path) else _with_delays(frames, fps)
    first = next(rest)
    with atomic(path) as draft:
        if not is_mp4(path):
            first.save(draft, "GIF", save_all=True, append_images=rest, loop=0)
        elif cause := _encode(chain([first], rest), first.size, fps, draft):
            raise StoreError(f"ffmpeg could not write {path}: {cause}")


def _with_delays(frames: Iterable[Image], fps: float) -> Iterator[Image]:
    """A GIF counts in hundredths of a second. Rounding each frame's end keeps the mean rate."""
    for i, frame in enumerate(frames):
        timed = frame.copy()
        timed.info["duration"] = 10 * (round(100 * (i + 1) / fps) - round(100 * i / fps))
        yield timed


def _codec(pixels_a_second: float) -> str:
    """The options for H.264, which browsers play, if this ffmpeg can write it."""
    listing = subprocess.run(["ffmpeg", "-encoders"], stdin=subprocess.DEVNULL, capture_output=True)
    for name in _H264_ENCODERS:
        if name.encode() in listing.stdout.split():
            rate = "" if name == "libx264" else f"-b:v {round(BITS_A_PIXEL * pixels_a_second)}"
            return f"-c:v {name} {rate}"
    if not listing.returncode:  # or the encoding will say what is wrong
        warnings.warn(
            "this ffmpeg has no H.264 encoder, so the movie is MPEG-4 Part 2, which browsers do "
            "not play. Install an ffmpeg with libx264 or libopenh264, or write a .gif",
            HrlriWarning,
            stacklevel=1,
        )
    return "-c:v mpeg4 -q:v 2"


def _encode(frames: Iterable[Image], size: tuple[int, int], fps: float, target: Path) -> str:
    """Hand the frames to ffmpeg one by one, and return its complaint if it fails."""
    source = f"-v error -f rawvideo -pix_fmt rgb24 -s {size[0]}x{size[1]} -r {fps} -i pipe:0"
    options = f"{source} {_codec(size[0] * size[1] * fps)} {_FOR_ANY_PLAYER}"
    command = ["ffmpeg", *options.split(), str(target.absolute())]
    with tempfile.TemporaryFile() as said:  # a pipe could fill up while we write
        with (
            suppress(BrokenPipeError),  # its exit code tells
            subprocess.Popen(command, stdin=subprocess.PIPE, stderr=said) as ffmpeg,
        ):
            assert ffmpeg.stdin is not None
            for frame in frames:
                ffmpeg.stdin.write(frame.tobytes())
        if not (code := ffmpeg.wait()):
            return ""
        said.seek(0)
        return said.read().decode(errors="replace").strip() or f"it ended with the code {code}"
