"""How far to trust an estimate: cross-validation, scores and intervals."""
