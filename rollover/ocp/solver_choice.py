"""What a user asked for with `opti.solver`."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import casadi as ca

from rollover.errors import InputError
from rollover.ocp.options import rejected_option
from rollover.ocp.settings import Settings, SolverOptions

# These say how CasADi prepares one Opti, or what it raises. The NLP does not depend on them.
_OF_ONE_CALL = {"expand", "detect_simple_bounds", "error_on_fail"}
# These replace a part of the NLP of one grid.
_OF_ONE_GRID = {
    "cache",
    "grad_f",
    "jac_g",
    "hess_lag",
    "iteration_callback",
    "discrete",
    "equality",
}


class SolverChoice(NamedTuple):
    name: str
    plugin_options: SolverOptions
    solver_options: SolverOptions

    @classmethod
    def of(
        cls, name: str, plugin_options: SolverOptions, solver_options: SolverOptions
    ) -> SolverChoice:
        """The solver's options may also come among CasADi's, nested or with dotted keys."""
        if not ca.has_nlpsol(name):
            raise InputError(f"opti.solver: CasADi has no solver '{name}'; use 'ipopt'")
        plugin, own = dict(plugin_options), SolverOptions()
        for key in [key for key in plugin if key.partition(".")[0] == name]:
            value = plugin.pop(key)
            own |= value if key == name else {key.partition(".")[2]: value}
        own |= solver_options
        if name == "ipopt" and (bad := rejected_option(name, own)):
            raise InputError(f"opti.solver: IPOPT refuses {bad}={own[bad]!r}; see its options")
        checked = {key: plugin[key] for key in plugin if key not in _OF_ONE_GRID}
        if name == "ipopt" and (bad := rejected_option(name, checked, of_casadi=True)):
            raise InputError(
                f"opti.solver: CasADi refuses {bad}={plugin[bad]!r}; the solver's own options go "
                "in the third argument"
            )
        return cls(name, plugin, own)

    @property
    def takes_our_derivatives(self) -> bool:
        given = self.plugin_options
        is_reshaped = given.get("expand") or not given.get("detect_simple_bounds", True)
        return self.name == "ipopt" and not (is_reshaped or set(given) & _OF_ONE_GRID)

    def applied_to(self, settings: Settings) -> Settings:
        """For each call of a search, on whatever grid."""
        if faults := sorted(({self.name} - {"ipopt"}) | (_OF_ONE_GRID & set(self.plugin_options))):
            raise InputError(
                f"opti.solver: problem.solve() calls IPOPT on several grids, so it cannot take "
                f"'{faults[0]}'; call opti.solve(), or opti.solver('ipopt')"
            )
        plugin = {key: item for key, item in self.plugin_options.items() if key not in _OF_ONE_CALL}
        options = settings.options | self.solver_options
        return replace(settings, options=options, nlpsol_options=plugin)
