"""The paper's family of policies and our wider one, each under SGS-PS."""
