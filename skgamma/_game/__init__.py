"""The game between an estimator and a prior: Gamma, simulation, risks and the search."""
