"""What the replay's page and the sandbox's share: their files, titles and pictures."""

import base64
import io
import json
from collections.abc import Mapping
from importlib import resources
from string import Template

from PIL import Image

from stigmergy_env import Pheromones
from stigmergy_env.model.kernels import DEPOSITS


def page(name: str, data: Mapping[str, object]) -> str:
    """One HTML document that needs no other file. Its script finds `data` as the constant DATA."""
    # Without a "<", no name in the data can end the script.
    constant = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    return Template(_static("page.html")).substitute(
        style=_static("page.css"),
        body=_static(f"{name}.html"),
        script=f"const DATA = {constant};\n{_static('page.js')}\n{_static(f'{name}.js')}",
    )


def png_text(image: Image.Image) -> str:
    """The image as a PNG in base64."""
    return _encoded(image, "PNG")


def jpeg_text(image: Image.Image) -> str:
    """The image as a JPEG in base64, for live frames: it takes a quarter of a PNG's time."""
    return _encoded(image, "JPEG", quality=95, subsampling=0)  # so that thin lines keep their hue


def titles(settings: list[tuple[str, Pheromones]]) -> list[tuple[str, str]]:
    """Each policy's name, and a remark: its noise, and its deposit unless all have the paper's."""
    is_the_papers = all(pheromones.deposit == Pheromones().deposit for _, pheromones in settings)
    found = []
    for name, pheromones in settings:
        parts: list[str] = [] if is_the_papers else [pheromones.deposit]
        if pheromones.noise:
            parts.append(f"σ {pheromones.noise:g}")
        found.append((_without_deposit(name), f" ({', '.join(parts)})" if parts else ""))
    return found


def _encoded(image: Image.Image, format: str, **options: int) -> str:
    file = io.BytesIO()
    image.save(file, format, **options)
    return base64.b64encode(file.getvalue()).decode("ascii")


def _without_deposit(spec: str) -> str:
    """The remark names the deposit that was used, which need not be the one after the @."""
    name, _, deposit = spec.rpartition("@")
    return name if name and deposit in DEPOSITS else spec


def _static(name: str) -> str:
    return (resources.files(__package__) / "static" / name).read_text(encoding="utf-8")
