"""The attributes of the watershed of every stream cell."""
