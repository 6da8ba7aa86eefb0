"""Problem to Pyomo model, one small function per group of constraints. No solving."""

import sys
from importlib import import_module
from types import ModuleType


def _load_pyomo() -> None:
    """Beside SciPy, Pyomo imports three of its packages just in case, which takes longer than loading Pyomo itself.

    It meets empty stand-ins instead. SciPy still loads the real ones on first use.
    """
    import_module("scipy")
    spared = [name for name in ("scipy.stats", "scipy.integrate", "scipy.spatial") if name not in sys.modules]
    sys.modules.update({name: ModuleType(name) for name in spared})
    try:
        import_module("pyomo.common.dependencies")
    finally:
        for name in spared:
            del sys.modules[name]


_load_pyomo()
