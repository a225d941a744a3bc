"""To be removed: import from `stigmergy_env.model.function_hash`."""

from stigmergy_env import CompiledPolicy
from stigmergy_env.model import function_hash as _hashing


def function_hash(policy: CompiledPolicy) -> str:
    return _hashing.function_hash(policy.function)
