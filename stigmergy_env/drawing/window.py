"""A window that plays frames."""

import io
import time

from PIL import Image


class NoDisplayError(OSError):
    """No window can be opened here. The message says why."""


class Window:
    """Shows frames, at most `fps` a second, until the program or the viewer closes it."""

    def __init__(self, fps: float) -> None:
        try:
            import tkinter
        except ImportError:
            raise NoDisplayError("this Python has no tkinter to open a window with") from None
        try:
            self._root = tkinter.Tk()
        except tkinter.TclError as error:
            raise NoDisplayError(f"there is no display to open a window on ({error})") from None
        self.is_open = True
        self._root.title("stigmergy")
        self._root.resizable(False, False)
        self._root.protocol("WM_DELETE_WINDOW", self.close)
        self._photo = tkinter.PhotoImage(master=self._root)
        tkinter.Label(self._root, image=self._photo, borderwidth=0, padx=0, pady=0).pack()
        self._pause, self._due = 1 / fps, 0.0

    def show(self, frame: Image.Image) -> None:
        """Show a frame, once the last one has had its time."""
        # Tk reads PPM by itself, and Pillow's own bridge to it fails on some builds of Python.
        data = io.BytesIO()
        frame.save(data, "PPM")
        self._photo.configure(data=data.getvalue(), format="PPM")
        time.sleep(max(0, self._due - time.monotonic()))
        self._due = time.monotonic() + self._pause
        self._root.update()

    def close(self) -> None:
        """Close the window, unless it is closed already."""
        if self.is_open:
            self.is_open = False
            self._root.destroy()
