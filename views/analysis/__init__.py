"""Why a job is late, the critical path, and the bottleneck."""
