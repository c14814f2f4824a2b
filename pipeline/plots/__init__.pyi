from .drawing import png_of as png_of
from .png import draw_hydrograph as draw_hydrograph
from .png import draw_test as draw_test
from .wells import history_sheet as history_sheet
from .wells import repeats_sheet as repeats_sheet
