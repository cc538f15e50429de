"""Questions about one record, which need no study."""
