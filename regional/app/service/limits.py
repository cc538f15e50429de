"""What one request may ask for, and the refusal that it gets for asking more."""

BODY_BYTES = 2_000_000
POINTS = 1000
MEASUREMENTS = 50_000
SCENARIO_ROWS = 12 * 40
COLUMNS = 1000
MORE_INDICES = 12
HIGHEST_ZOOM = 22


class RefusalError(Exception):
    """Becomes a response with this status and `{"detail": message}`."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status
