"""A quick look at the wheel. `make test-installs` installs it and the other forms afresh."""

import sys
import zipfile

from checkout_copy import PACKAGES, copy_checkout, run


def test_the_wheel_holds_every_file_of_the_two_packages_and_no_other(tmp_path):
    source = copy_checkout(tmp_path / "source")
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", cwd=source)
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        shipped = {name for name in wheel.namelist() if ".dist-info/" not in name}
    assert shipped == {
        path.relative_to(package.parent).as_posix()
        for package in PACKAGES
        for path in package.rglob("[!.]*.*")
        if "__pycache__" not in path.parts
    }
    assert {f"{package.name}/py.typed" for package in PACKAGES} <= shipped
