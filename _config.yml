title: Public Good Provision under Locally Private Signals
author: the contributors to this edition
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [.venv, _build, .*_cache, "**/.ipynb_checkpoints"]

execute:
  # Inline execution is what lets the prose quote computed numbers with {eval}.
  execute_notebooks: inline
  timeout: 600
  stderr_output: error

parse:
  myst_enable_extensions: [colon_fence, deflist, dollarmath]

# `make pdf` prints the pages. The LaTeX extension would only switch `numfig` back on.
latex:
  use_jupyterbook_latex: false

bibtex_bibfiles: [book/references.bib]

# With an address, each chapter gets a button that runs it on Binder. GitHub Actions supplies its own.
repository:
  url: ""
  branch: main

html:
  extra_footer: >-
    An independent executable edition of the paper by Behrooz Moosavi Ramezanzadeh and Jordan Awan.

sphinx:
  local_extensions:
    edition: book/_ext
  recursive_update: true
  config:
    # Listed in full to leave out sphinx_thebe, which throws a script error on every page.
    extensions:
      - edition
      - jupyter_book
      - myst_nb
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx-mathjax-offline
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_design
      - sphinx_external_toc
      - sphinx_togglebutton
      - sphinxcontrib.bibtex
    nb_execution_raise_on_error: true
    nb_execution_show_tb: true
    nb_merge_streams: true
    nb_eval_name_regex: ".+"
    nb_render_markdown_format: myst
    nb_ipywidgets_js: {}
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    myst_heading_anchors: 2
    # Nothing is cited by number, and numbering would load every page again in each draft.
    numfig: false
    bibtex_reference_style: author_year
    autodoc_member_order: bysource
    autodoc_typehints: none
    default_role: literal
    napoleon_use_ivar: true
    napoleon_use_rtype: false
    # Other packages' classes cannot be linked without a network.
    nitpick_ignore_regex: [["py:(class|obj)", "(xarray|collections)\\..*"]]
    html_title: Public goods, private signals
    html_static_path: [book/_static]
    html_css_files: [book.css, print.css]
    html_js_files: [disk.js, print.js]
    html_context:
      default_mode: auto
    html_theme_options:
      navbar_persistent: []
      show_navbar_depth: 2
