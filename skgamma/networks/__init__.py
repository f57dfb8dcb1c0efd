"""Networks: the families of estimators that a fit chooses from.

Each is a small set of settings from which a fit builds a torch module. A ``torch.nn.Module`` of
your own fits the same argument; see :ref:`own-module`.
"""

from .._utils import publish as _publish
from ._base import Network
from ._builtin import ELM, MLP, DeepSet, KnowledgeNetwork, Linear
from ._trainer import Trainer

__all__ = ["ELM", "MLP", "DeepSet", "KnowledgeNetwork", "Linear", "Network", "Trainer"]

_publish(globals())
