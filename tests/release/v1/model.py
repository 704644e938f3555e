def evaluate(x):
    if x["a"] < 6.3:
        raise ValueError("no equilibrium")
    return {"y": x["a"] * x["b"]}
