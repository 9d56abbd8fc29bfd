"""The result of a run, and weighing the evidence for it.

``__init__.pyi`` lists what this package offers. Each name is imported on first use.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
