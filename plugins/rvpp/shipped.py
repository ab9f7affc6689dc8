"""Files that come with the package: the DAGs and the example portfolio."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
# A wheel carries them beside the package. In a checkout that copy goes stale, so the originals win.
_IN_CHECKOUT = _PACKAGE.parent.name == "plugins" and (_PACKAGE.parents[1] / "pyproject.toml").exists()

DAGS = _PACKAGE.parents[1] / "dags" if _IN_CHECKOUT else _PACKAGE.parent / "rvpp_data" / "dags"
EXAMPLE = (_PACKAGE.parents[1] / "include" if _IN_CHECKOUT else _PACKAGE.parent / "rvpp_data") / "portfolio.toml"
