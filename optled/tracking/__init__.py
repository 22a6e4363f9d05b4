"""A belief about each luminaire: the moment filter and the ensemble Kalman filter."""
