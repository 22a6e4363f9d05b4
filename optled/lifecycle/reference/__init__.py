"""The equations of docs/life-cycle-equations.md in plain NumPy. Nothing here calls a kernel."""
