"""What `stigmergy_baselines` needs beyond the public names. None of it is promised to users."""

import pkgutil
from typing import TYPE_CHECKING

from stigmergy_env import extras as extras
from stigmergy_env import limits as limits
from stigmergy_env.checks import checked_progress as checked_progress
from stigmergy_env.checks import one_of as one_of
from stigmergy_env.checks import whole_number as whole_number
from stigmergy_env.envs.episode import SETTINGS_ATTRIBUTE as SETTINGS_ATTRIBUTE
from stigmergy_env.envs.episode import SETTINGS_VERSION as SETTINGS_VERSION
from stigmergy_env.envs.episode import action_masks as action_masks
from stigmergy_env.envs.episode import ant_observation_space as ant_observation_space
from stigmergy_env.model.actions import checked_output as checked_output
from stigmergy_env.model.actions import pick_actions as pick_actions
from stigmergy_env.model.compiling import inlined as inlined
from stigmergy_env.model.compiling import kernel as kernel
from stigmergy_env.model.gradient import ContrastPolicy as ContrastPolicy
from stigmergy_env.model.gradient import ErasingPolicy as ErasingPolicy
from stigmergy_env.model.gradient import GradientPolicy as GradientPolicy
from stigmergy_env.model.gradient import is_compiled as is_compiled
from stigmergy_env.model.gradient import kernel_settings as kernel_settings
from stigmergy_env.model.gradient import slowness as slowness
from stigmergy_env.model.kernels import DEPOSITS as DEPOSITS
from stigmergy_env.model.kernels import N_MARKS as N_MARKS
from stigmergy_env.model.kernels import SLOT_PARTS as SLOT_PARTS
from stigmergy_env.model.kernels import Floats as Floats
from stigmergy_env.model.kernels import Senses as Senses
from stigmergy_env.model.kernels.programs import arrays_at as arrays_at
from stigmergy_env.model.kernels.programs import parts_of as parts_of
from stigmergy_env.model.observation import OBSERVATION_VERSION as OBSERVATION_VERSION
from stigmergy_env.model.observation import slots_in as slots_in
from stigmergy_env.model.optimum import optimal_deliveries as optimal_deliveries
from stigmergy_env.model.pheromones import warn_if_gradient_drowns as warn_if_gradient_drowns
from stigmergy_env.model.policy import deposit_of as deposit_of
from stigmergy_env.model.policy import pheromones_for as pheromones_for
from stigmergy_env.model.policy import require_policy as require_policy
from stigmergy_env.model.policy import slot_settings as slot_settings
from stigmergy_env.model.program import Program as Program
from stigmergy_env.model.program import ProgramPolicy as ProgramPolicy
from stigmergy_env.model.program import program_of as program_of
from stigmergy_env.model.program import shipped_program as shipped_program
from stigmergy_env.model.slots import SLOT_ORDERS as SLOT_ORDERS
from stigmergy_env.model.slots import checked_n_slots as checked_n_slots
from stigmergy_env.model.tracers import Tracers as Tracers
from stigmergy_env.moved import first_name as first_name
from stigmergy_env.worlds.families import FAMILIES as FAMILIES
from stigmergy_env.worlds.loading import MissingEndsError as MissingEndsError
from stigmergy_env.worlds.lookup import find_world as find_world
from stigmergy_env.worlds.paths import count_shortest_paths as count_shortest_paths
from stigmergy_env.worlds.scenarios import SCENARIOS as SCENARIOS
from stigmergy_env.worlds.source import spelled as spelled
from stigmergy_env.worlds.timeline import changes_of as changes_of
from stigmergy_env.worlds.world import adjacency_of as adjacency_of
from stigmergy_env.worlds.world import edge_list as edge_list
from stigmergy_env.worlds.world import ends_of as ends_of
from stigmergy_env.worlds.world import is_bipartite as is_bipartite
from stigmergy_env.worlds.world import world_from_edges as world_from_edges

# These load torch or matplotlib, so each is imported when it is first asked for.
_HEAVY = {
    "ink": "stigmergy_env.drawing.ink",
    "Painter": "stigmergy_env.drawing.painter:Painter",
    "NoDisplayError": "stigmergy_env.drawing.window:NoDisplayError",
    "Window": "stigmergy_env.drawing.window:Window",
    "AntsVecEnv": "stigmergy_env.envs.sb3_base:AntsVecEnv",
}

if TYPE_CHECKING:
    from stigmergy_env.drawing import ink as ink
    from stigmergy_env.drawing.painter import Painter as Painter
    from stigmergy_env.drawing.window import NoDisplayError as NoDisplayError
    from stigmergy_env.drawing.window import Window as Window
    from stigmergy_env.envs.sb3_base import AntsVecEnv as AntsVecEnv
else:

    def __getattr__(name: str) -> object:
        if name not in _HEAVY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return pkgutil.resolve_name(_HEAVY[name])
