from .flow import RunFailed as RunFailed
from .flow import welltrace_flow as welltrace_flow
