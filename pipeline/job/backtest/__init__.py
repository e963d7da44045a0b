"""Forecasting and stocking from past dates, with no sight of later records, and comparing with what happened."""

from pipeline.job.backtest.run import backtest

__all__ = ["backtest"]
