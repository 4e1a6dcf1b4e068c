"""The small study that `econ-assets new` copies, with the user's name in the place of `starter`."""
