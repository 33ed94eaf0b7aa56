"""A numba pipeline that leaves optimisation and code generation to a function's callers.

Numba optimises every function and emits its machine code, and does both again inside each caller.
For helpers that are nested several deep, that is most of the compile time.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Library(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        self._shared_module = shared = self._final_module.clone()
        for module, linkage in (
            (shared, "linkonce_odr"),
            (self._final_module, "available_externally"),
        ):
            for function in module.functions:
                if not function.is_declaration and function.linkage.name in (
                    "external",
                    "linkonce_odr",
                ):
                    function.linkage = linkage


class DeferredCompiler(Compiler):
    """Compiles a function that only other compiled functions can call."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Library(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
