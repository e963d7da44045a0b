"""Borrowing strength: likelihoods, hyperpriors and posteriors of the lifetime distributions."""
