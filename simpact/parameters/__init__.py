"""How parameters are declared, and the parameters of the core model."""
