"""The largest inputs that agvshop accepts."""

from agvshop.domain.errors import InputError, in_full

MAX_OPERATIONS = 20_000
MAX_MACHINES = 500
MAX_LOCATIONS = MAX_MACHINES + 100
MAX_NODES = 50_000  # of a network of lanes
MAX_LANES = 100_000
MAX_ROUTING_CELLS = 40_000_000  # with traffic: different speeds x locations x nodes
MAX_VEHICLES = 200
MAX_CHARGERS = 100
MAX_SPEED = 1000
MAX_DRIVE_CELLS = 10_000_000  # different speeds x locations x locations
MAX_FAMILIES = 1000
MAX_SETUP_CELLS = 20_000_000  # the families in each machine's set-ups, squared and summed
MAX_PERIODS = 10_000  # of one machine; also the most that one operation or set-up may pause for
MAX_REPEATING_PERIODS = 200
MAX_NEEDS = 200_000
MAX_CREWS = 2000
MAX_CREW_SIZE = 1_000_000
MAX_CREW_MEMBERS = 20_000  # of all crews; no crew counts for more than there are machines
MAX_POWER = 1_000_000
MAX_CHARGE_RATIO = 1000
MAX_WEIGHT = 1_000_000
MAX_WORKERS = 256
MAX_NAME_LENGTH = 200
MAX_FILE_BYTES = 50_000_000
MAX_ROWS, MAX_COLUMNS = 1_048_576, 16_384  # of a table, as in Excel
MAX_REPEATED_ROWS = 40_000

# Even the longest schedule of the largest shop then counts under 2**53 thousandths,
# so it is exact in a float and far from the end of a 64-bit integer.
MAX_TIME = 10_000_000
EXACT_IN_A_FLOAT = 2**52  # the most that an objective may count


def require_at_most(count: int, limit: int, things: str) -> None:
    if count > limit:
        raise InputError(f"{in_full(count)} {things} is over the limit of {limit:,}")
