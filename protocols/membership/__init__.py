"""How a node learns the mesh and its changes: hellos, failure detection and link-state flooding."""
