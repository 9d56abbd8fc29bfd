from ._certify import Certificate as Certificate
from ._certify import certify as certify
from ._describe import hidden_in_words as hidden_in_words
from ._proven import proven_solution as proven_solution
