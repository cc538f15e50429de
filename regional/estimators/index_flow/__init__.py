"""The index-flow method: an index flow for the site, times a factor from its pooling group."""
