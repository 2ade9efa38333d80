"""Draws the frames of examples/wave_lens.c for the manual. The argument is that program."""

import math
import re
import sys

import numpy as np

from launch import execute
from publish import DOCS, save_figure, subplots


def main() -> None:
    output = execute([sys.argv[1], "-view_frames"]) or ""
    times = re.findall(r"^t = (\S+)", output, re.MULTILINE)
    values = np.array(re.findall(r"^-?\d\S*$", output, re.MULTILINE), float)
    side = math.isqrt(len(values) // len(times))
    rim = 0.45 + 0.5j + 0.2 * np.exp(2j * np.pi * np.linspace(0, 1))
    figure, axes = subplots(len(times), 9, 2.5)
    for axis, time, frame in zip(axes, times, values.reshape(-1, side, side)):
        axis.imshow(frame, cmap="RdBu_r", vmin=-1, vmax=1, extent=(0, 1, 0, 1))
        axis.plot(rim.real, rim.imag, color="gray", linewidth=0.7)
        axis.set_title(f"t = {time}")
        axis.set_axis_off()
    save_figure(figure, DOCS / "figures/wave-lens.png")


if __name__ == "__main__":
    main()
