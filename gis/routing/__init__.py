"""From heights to a stream network, a tile at a time. The result does not depend on the size of the tiles."""
