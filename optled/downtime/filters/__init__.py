"""Estimating each luminaire's loss: the moment filter and the paper's ensemble filter."""
