def evaluate(x):
    return {"stress": [x["a"], (x["a"] + x["b"]) / 2, x["b"]], "difference": x["a"] - x["b"]}
