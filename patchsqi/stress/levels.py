from patchsqi.stress.noise import LEVELS_DB as LEVELS_DB  # noqa: F401  # FORWARD
from patchsqi.stress.noise import add_noise as add_noise  # noqa: F401  # FORWARD
