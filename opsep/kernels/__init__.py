"""How the loops of operators and solvers are compiled and vectorised."""

__all__: list[str] = []
