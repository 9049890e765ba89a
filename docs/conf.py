"""Build the manual with: sphinx-build docs docs/_build"""

import spikedens

project = "spikedens"
release = spikedens.__version__
copyright = "2026, the spikedens maintainers"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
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
