"""What can prove a bound. These words appear in results and reports."""

JOB_PATH = "the longest job"
ASSEMBLY_PATH = "the longest path through an assembly"
EACH_JOB = "each job on its own"
MACHINE_LOAD = "machine loads"
CREW_LOAD = "the load of a crew"
FLEET_LOAD = "the fleet's loaded trips"
MACHINE_BALANCE = "the best balance of machine loads"
UNLIMITED_FLEET = "the shop with unlimited vehicles"
MACHINE_ORDERS = "the best orders on the machines"  # the same model, where there is no transport
LAGRANGIAN = "the Lagrangian relaxation of the machines"
TIMED_DRIVES = "the Lagrangian relaxation of machines and drives"
BRANCHED_DRIVES = "the Lagrangian relaxation of machines and drives, with branching"
FLEET_FLOW = "the fleet's flow"
EXACT_MODEL = "the exact model"
WITHOUT_BATTERIES = "the exact model without batteries"
QUICKEST_PATHS = "the exact model with empty drives by the quickest paths"
CHANGED_MODEL = "the exact model, with any constraints that were added"
REWRITTEN_MODEL = "the exact model, without some of its own rows"

# What each shows to be short. On a tie the first is named, as it rests on the least.
SHORTAGE = {
    JOB_PATH: "jobs",
    ASSEMBLY_PATH: "jobs",
    EACH_JOB: "jobs",
    MACHINE_LOAD: "machines",
    CREW_LOAD: "crews",
    MACHINE_BALANCE: "machines",
    LAGRANGIAN: "machines",
    UNLIMITED_FLEET: "machines",
    MACHINE_ORDERS: "machines",
    FLEET_LOAD: "vehicles",
    FLEET_FLOW: "vehicles",
    TIMED_DRIVES: "vehicles",
    BRANCHED_DRIVES: "vehicles",
}
