"""Reading the videos that the recorders write."""

import numpy as np
import pytest


def read_video(path):
    """Its frames, and how many it shows in a second."""
    # moviepy leaves ffmpeg's pipes open if that has already ended, so they are closed here.
    with pytest.importorskip("moviepy").VideoFileClip(path) as clip, clip.reader.proc:
        return np.array(list(clip.iter_frames())), clip.fps
