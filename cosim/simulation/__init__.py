"""The day loop and who drives it: `run` an experiment, `strategy_runner` one strategy, `day_loop` one day."""
