# Build with `smokelib build`: it executes the notebooks and writes the generated pages first.
title: Smoking as an epidemic
author: the smokelib developers
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [book/generated/*, book/second-prover.md]

execute:
  execute_notebooks: "off"  # papermill has run them

parse:
  myst_enable_extensions: [colon_fence, deflist, dollarmath]

bibtex_bibfiles: [book/references.bib]

launch_buttons:
  binderhub_url: ""

html:
  home_page_in_navbar: true
  extra_footer: Text and figures CC BY 4.0. Code MIT.

sphinx:
  extra_extensions: [smokelib.publish.theme]
  recursive_update: true
  config:
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_js_files: [claims.js, formulas.js]
    html_copy_source: false  # these would be pages; each chapter links to its real notebook
    html_theme_options:
      navbar_persistent: []  # or the search bar shows twice
      use_download_button: false
    mathjax3_config:
      startup: {typeset: false}  # formulas.js does it
      options: {enableMenu: false}  # its other renderers are not shipped
      tex:
        packages: [base, ams, boldsymbol, cancel, color, mathtools, newcommand, noundefined]
    bibtex_reference_style: author_year
    myst_heading_anchors: 3
    nb_render_markdown_format: myst
    nb_output_stderr: error
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
