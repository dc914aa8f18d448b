"""The kinds of job, by the name that commands, workflow files and stores use."""

from boats.jobs.combine.job import CombineJob
from boats.jobs.forecast.job import ForecastJob

AnyJob = ForecastJob | CombineJob
JOBS: dict[str, type[AnyJob]] = {ForecastJob.kind: ForecastJob, CombineJob.kind: CombineJob}
