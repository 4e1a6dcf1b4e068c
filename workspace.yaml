load_from:
  - python_module:
      module_name: econ_assets.definitions
      location_name: econ_assets
