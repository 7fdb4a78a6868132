"""Code libraries that leave linking and optimisation to their outermost caller."""

from types import SimpleNamespace
from typing import Any

from llvmlite import binding as llvm
from numba.core.codegen import JITCodeLibrary


class Fragment(JITCodeLibrary):  # type: ignore[misc]
    """The LLVM code of one kernel, without that of its callees and without machine code."""

    _shared_module: Any

    def finalize(self) -> None:
        self._finalized = True

    def _optimize_functions(self, module: Any) -> None:
        """Numba would also build a pass manager for each function that is only declared."""
        module.data_layout = self._codegen._data_layout
        defined = [function for function in module.functions if not function.is_declaration]
        super()._optimize_functions(SimpleNamespace(functions=defined))

    def _get_module_for_linking(self) -> Any:
        """This kernel and all that it calls, for an ordinary library to link in."""
        if self._shared_module is None:
            module = self._final_module.clone()
            for library in self._callees():
                is_fragment = isinstance(library, Fragment)
                part = library._final_module if is_fragment else library._get_module_for_linking()
                module.link_in(part, preserve=True)
            for function in module.functions:
                if not function.is_declaration and function.linkage == llvm.Linkage.external:
                    function.linkage = "linkonce_odr"
            self._shared_module = module
        return self._shared_module

    def _callees(self) -> list[Any]:
        """Every library that is reachable from here, callers first.

        LLVM leaves out a function of an ordinary library if nothing refers to it yet.
        """
        finished: dict[Any, None] = {}

        def visit(caller: Fragment) -> None:
            for library in caller._linking_libraries:
                if library not in finished:
                    if isinstance(library, Fragment):
                        visit(library)
                    finished[library] = None

        visit(self)
        return list(reversed(finished))
