"""Bounds on one request. Each is a setting, checked before the work or the memory is spent."""

from pydantic import PositiveFloat, PositiveInt

from fractile.io.options import ReadLimits


class Limits(ReadLimits):
    max_body_bytes: PositiveInt = 64 * 2**20
    max_json_depth: PositiveInt = 32
    max_rows: PositiveInt = 2_000_000
    max_direct_seconds: PositiveFloat = 10.0
    max_job_seconds: PositiveFloat = 86_400.0

    @property
    def max_archived_bytes(self) -> int:
        """Packing a file must not let a few bytes take more memory than the largest body does."""
        return min(self.max_unpacked_bytes, self.max_body_bytes)


def deadline_seconds(limit: float) -> float:
    """Return the processor time at which work is stopped, since its estimate may be too low."""
    return max(2 * limit, 2.0)
