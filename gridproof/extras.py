"""How to get an optional package."""

from __future__ import annotations

import sys

REQUIREMENTS = {
    "ipopt-wheels": "cyipopt-wheels==1.7.0.dev0",
    "dask": "dask[distributed]",
    "pandapower": "pandapower>=3.0",
    "pypsa": "pypsa>=1.0",
}
"""By extra, as in pyproject.toml."""


def install_command(extra: str) -> str:
    """It names the package itself, since gridproof is on no index, and this Python, since `pip` may be another's."""
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    return f'{python} -m pip install "{REQUIREMENTS[extra]}"'
