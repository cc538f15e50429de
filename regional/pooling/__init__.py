"""Who donates: the ways of choosing, and weighting, the gauges that speak for a site."""
