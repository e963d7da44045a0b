"""The classical models: life parameters, norms, allocation, experts and repair quality."""
