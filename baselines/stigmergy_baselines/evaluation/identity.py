"""A hash of a policy's content, so that the results of two different policies are never mixed."""

from typing import Any

from stigmergy_baselines.evaluation.new_fields import without_new_defaults
from stigmergy_baselines.jobs.content import Content
from stigmergy_baselines.jobs.origins import installed_file


def identity(policy: object) -> str:
    """Covers the policy's data and the user's code that it reaches.

    It covers no file that the policy opens, and no module that it imports, only when it is called.
    """
    # Code from an installed package is hashed by its name, not its text. But if the policy itself
    # comes from such a package, the text of its file counts too, so that an upgrade shows.
    home = installed_file(getattr(policy, "__module__", None))
    return _SameInEveryRelease().digest((policy, home and home.read_bytes())).hex()[:16]


class _SameInEveryRelease(Content):
    def attributes(self, kind: type, attributes: dict[str, Any]) -> dict[str, Any]:
        return without_new_defaults(kind, super().attributes(kind, attributes))
