"""What a user has changed in the model."""

from collections import defaultdict
from typing import Any, NamedTuple

import pyomo.environ as pyo

from agvshop.model.milp.variables import Formulation

ROWS_NAMED = 3


class Changes(NamedTuple):
    is_any: bool
    has_own_objective: bool
    removed: list[str]  # the names of our rows that were deactivated, deleted or replaced


class Original:
    """The model as it was built. Pyomo replaces an expression and never edits it, so identity tells a change."""

    def __init__(self, f: Formulation) -> None:
        self._f, self._objective = f, f.objective.expr
        self._components, self._ranges = list(f.model.component_objects()), self._variable_ranges()
        self._rows = [(row, row.expr, row.parent_component().name, row.index()) for row in self._active_rows()]

    def _active_rows(self) -> list[Any]:
        return list(self._f.model.component_data_objects((pyo.Constraint, pyo.Expression), active=True))

    def _variable_ranges(self) -> list[tuple[object, ...]]:
        return [(v.bounds, v.fixed, id(v.domain)) for v in self._f.model.component_data_objects(pyo.Var)]

    def changes(self) -> Changes:
        model, own = self._f.model, self._f.objective
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        is_own = len(objectives) == 1 and objectives[0] is own and own.expr is self._objective and own.is_minimizing()
        rows = self._active_rows()
        removed = self._removed({id(row) for row in rows})
        is_same = (
            len(rows) == len(self._rows)
            and [*map(id, model.component_objects())] == [*map(id, self._components)]
            and self._variable_ranges() == self._ranges
        )
        return Changes(bool(removed) or not (is_own and is_same), is_own, removed)

    def _removed(self, active: set[int]) -> list[str]:
        lost, has_others = defaultdict(list), set()
        for row, expression, name, index in self._rows:
            if id(row) in active and row.expr is expression:
                has_others.add(name)
            else:
                lost[name].append(",".join(map(str, index)) if isinstance(index, tuple) else index)
        names = []
        for name, indices in lost.items():
            if (block := name.partition(".")[0]) not in {other.partition(".")[0] for other in has_others}:
                names.append(block)
            elif name not in has_others:
                names.append(name)
            elif len(indices) > ROWS_NAMED:
                names.append(f"{name} ({len(indices)} of its rows)")
            else:
                names += [f"{name}[{index}]" for index in indices]
        return list(dict.fromkeys(names))
