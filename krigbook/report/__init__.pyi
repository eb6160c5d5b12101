from .document import Report as Report
from .pod import pod_report as pod_report
from .pod_trial import read_trial as read_trial
