from ._choices import choose_copies as choose_copies
from ._choices import choose_sampling as choose_sampling
from ._plan_numbers import PlanNumbers as PlanNumbers
from ._plan_numbers import Prediction as Prediction
from ._recommend import recommend as recommend
from ._windows import exact_window as exact_window
