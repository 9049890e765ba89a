"""Build the manual with: sphinx-build docs docs/_build"""

import os
import shutil
from pathlib import Path

import spikedens

project = "spikedens"
release = spikedens.__version__
copyright = "2026, the spikedens maintainers"

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
html_theme = "furo"
default_role = "code"
myst_heading_anchors = 3
napoleon_use_ivar = True
autodoc_typehints = "none"
autodoc_member_order = "bysource"
# scikit-learn adds these methods to every estimator, for routing in its pipelines.
_ROUTING = "set_fit_request, set_score_request"
autodoc_default_options = {"members": True, "exclude-members": _ROUTING}

# The notebooks are stored bare, and run here unless the tests have left copies with their outputs.
_HERE = Path(__file__).parent
_NOTEBOOKS = Path(os.environ.get("SPIKEDENS_NOTEBOOKS", _HERE.parent / "examples"))
(_HERE / "tutorials").mkdir(exist_ok=True)
for _notebook in [*(_HERE.parent / "examples").glob("*.ipynb"), *_NOTEBOOKS.glob("*.ipynb")]:
    shutil.copy(_notebook, _HERE / "tutorials")
nb_execution_mode = "off" if "SPIKEDENS_NOTEBOOKS" in os.environ else "force"
nb_execution_excludepatterns = [] if os.environ.get("SPIKEDENS_RECORDINGS") else ["track.ipynb"]
nb_execution_in_temp = nb_execution_raise_on_error = True
nb_execution_timeout = 600
nb_output_stderr = "remove"  # progress bars
