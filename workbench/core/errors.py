"""The errors of a run: no plan, a plan that breaks a rule, or a function that fails."""

from workbench.schema.findings import WorkbenchError


class NoPlanError(WorkbenchError):
    """A run has no feasible plan to give.

    Attributes:
        reason: What stands in the way.
        proved: True if the case is impossible; False if the search merely found no plan.

    >>> try:
    ...     wb.solve(wb.load("classroom-routes", vehicle_capacity=0.1))
    ... except wb.NoPlanError as error:
    ...     print(error.proved)
    True
    """

    def __init__(self, reason: str, proved: bool) -> None:
        super().__init__(reason, proved)
        self.reason = reason
        self.proved = proved

    def __str__(self) -> str:
        if self.proved:
            return f"The case is impossible (proved): {self.reason}"
        return f"No feasible plan was found, though it is not proved that none exists: {self.reason}"


class PlanError(WorkbenchError):
    """A plan breaks a rule of its model."""


class FunctionError(WorkbenchError):
    """A user's function raised an exception, or gave no number, at `vector`."""

    def __init__(self, message: str, vector: list[float]) -> None:
        super().__init__(message, vector)
        self.vector = vector

    def __str__(self) -> str:
        return self.args[0]


def require(holds: object, broken: str) -> None:
    """State one rule of a model in its plain evaluation."""
    if not holds:
        raise PlanError(f"The plan is infeasible: {broken}.")
