from ._conclude import conclude as conclude
from ._conclude import solve as solve
from ._result import Provenance as Provenance
from ._result import Result as Result
