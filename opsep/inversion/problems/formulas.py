"""Short formulas for operators, as a printed problem shows them."""

import pylops


class Formulas:
    """Writes operators as ``M N`` or ``2 Dᴴ D``. Different operators of one name become A, A₂, A₃."""

    def __init__(self) -> None:
        self._seen: dict[str, list[pylops.LinearOperator]] = {}

    def __call__(self, operator: pylops.LinearOperator) -> str:
        kind, args = type(operator).__name__, list(getattr(operator, "args", ()))
        if kind == "_ProductLinearOperator":
            return " ".join(map(self, args))
        if kind == "_SumLinearOperator":
            return f"({' + '.join(map(self, args))})"
        if kind == "_AdjointLinearOperator":
            return f"{self(args[0])}ᴴ"
        if kind == "_ScaledLinearOperator":
            return f"{args[1]:g} {self(args[0])}"
        name = str(operator.name or kind)
        namesakes = self._seen.setdefault(name, [])
        if not any(operator is other for other in namesakes):
            namesakes.append(operator)
        number = 1 + [operator is other for other in namesakes].index(True)
        if number == 1 or isinstance(operator, pylops.Identity):
            return name
        return name + str(number).translate(str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"))
