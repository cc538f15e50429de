"""Questions about a point on a stream, or about many."""
