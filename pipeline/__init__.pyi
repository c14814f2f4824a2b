from .deliver.figures import plot_hydrograph as plot_hydrograph
from .deliver.figures import plot_result as plot_result
from .deliver.figures import plot_test as plot_test
from .run.process import process as process
