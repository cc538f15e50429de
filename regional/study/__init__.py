"""Build, store, query and batch: joins the catalog, the terrain and the statistics."""
