"""How luminaires dim: the ageing protocol, the gamma process, ratings and dirt."""
