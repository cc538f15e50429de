"""The reports on a site and on a gauge, as HTML or PDF, to attach to a permit."""
