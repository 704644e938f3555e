from betaband.runner.fork_server import dispatch

dispatch("betaband.stages.report:report")
