"""From heights to a surface on which every cell drains: read, burned, breached and filled."""
