from ._fused import fused_seconds as fused_seconds
from ._fused_random import fused_random_seconds as fused_random_seconds
from ._noisy import noisy_seconds as noisy_seconds
from ._noisy import simulate_pub as simulate_pub
from ._numpy_sampler import sample_numpy as sample_numpy
from ._pieces import stored_aer_shots as stored_aer_shots
from ._sampling import MAX_QUBITS as MAX_QUBITS
from ._sampling import sample_aer as sample_aer
