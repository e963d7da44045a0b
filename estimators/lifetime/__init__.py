"""Lifetime distributions from one sample of lives: maximum likelihood and Kaplan-Meier."""
