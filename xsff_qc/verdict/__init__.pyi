from ._blocks import forced_columns as forced_columns
from ._certified import conclude_certified as conclude_certified
from ._conclude import conclude as conclude
from ._conclude import solve as solve
from ._proof import Proof as Proof
from ._result import Provenance as Provenance
from ._result import Result as Result
from ._ruling import set_beside as set_beside
