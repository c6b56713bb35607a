# The dependencies of pyproject.toml, under their conda-forge names.
name: zoomlib
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - charset-normalizer>=3.4
  - ipykernel>=6.29
  - ipywidgets>=8.1.7,<8.2
  - jupyterlab_widgets>=3.0.15,<3.1
  - jupyterlab>=4.4,<5
  - matplotlib-base>=3.10
  - networkx>=3.4
  - numba>=0.61
  - numpy>=2.1
  - openpyxl>=3.1
  - papermill>=2.6
  - pillow>=11
  - psutil>=5.7
  - scipy>=1.15
  - sympy>=1.13
  - tqdm>=4.66
  - pip
  - pip:
      - z3-solver>=4.13
      - --editable=.
