"""The site. Build it with: sphinx-build -W docs build/site

It loads nothing from a network: formulas become MathML when it is built, and the search runs in the browser.
"""

import sys
from pathlib import Path

import pepc

sys.path.insert(0, str(Path(__file__).with_name("_extensions")))

project, release, author = "pepc", pepc.__version__, "The pepc project"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx_copybutton", "built_math", "method_pages", "pep_lexer"]
exclude_patterns = ["**.ipynb_checkpoints"]
default_role = "code"

myst_enable_extensions = ["dollarmath", "deflist"]
myst_dmath_double_inline = True
myst_heading_anchors = 4
myst_update_mathjax = False
nb_execution_mode = "off"  # The notebooks are stored with their outputs, and the tests run them.
autodoc_member_order, autodoc_typehints_format = "bysource", "short"
python_use_unqualified_type_names, maximum_signature_line_length = True, 90
copybutton_prompt_text = "$ "

html_theme, html_title = "furo", f"pepc {release}"
html_math_renderer = "mathml"
html_static_path, html_css_files = ["_static"], ["site.css"]
html_show_copyright = html_copy_source = html_show_sphinx = False
