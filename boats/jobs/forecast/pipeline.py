"""`forecast` on one block of whole series."""

from boats.jobs.forecast.inputs import read_inputs
from boats.jobs.forecast.intake.stage import intake
from boats.jobs.forecast.output.stage import output
from boats.jobs.forecast.predict.stage import predict
from boats.jobs.forecast.prepare.stage import prepare
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.forecast.weight.stage import weight
from boats.jobs.output import Output
from boats.jobs.protocol import Block, Shared


def run(job: ForecastSetup, block: Block, shared: Shared) -> Output:
    inputs = read_inputs(job, block)
    history = intake(job, inputs, shared)
    prepared = prepare(job, history)
    forecasts = predict(job, prepared, shared.panel_fits)
    mixtures = weight(job, prepared, forecasts, block.state)
    return output(job, history, prepared, forecasts, mixtures, shared)
