"""Short formulas for operators, as a printed problem shows them."""

import pylops

from opsep.operators.structure import Adjoint, Multiple, Product, Sum


class Formulas:
    """Writes operators as ``M N`` or ``2 Dᴴ D``. Different operators of one name become A, A₂, A₃."""

    def __init__(self) -> None:
        self._seen: dict[str, list[pylops.LinearOperator]] = {}

    def __call__(self, operator: pylops.LinearOperator) -> str:
        args = list(getattr(operator, "args", ()))
        if isinstance(operator, Product):
            return " ".join(map(self, args))
        if isinstance(operator, Sum):
            return f"({' + '.join(map(self, args))})"
        if isinstance(operator, Adjoint):
            return f"{self(args[0])}ᴴ"
        if isinstance(operator, Multiple):
            return f"{args[1]:g} {self(args[0])}"
        name = str(operator.name or type(operator).__name__)
        namesakes = self._seen.setdefault(name, [])
        if not any(operator is other for other in namesakes):
            namesakes.append(operator)
        number = 1 + [operator is other for other in namesakes].index(True)
        if number == 1 or isinstance(operator, pylops.Identity):
            return name
        return name + str(number).translate(str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"))
