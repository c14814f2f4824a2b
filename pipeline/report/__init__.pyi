from .analysis import analysis_page as analysis_page
from .front import front_pages as front_pages
from .well import well_page as well_page
