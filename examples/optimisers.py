"""Outside optimisers as methods. Each takes the problem's black box and a seeded generator.

gridproof bench valve13 --methods pso,examples/optimisers.py:evolution,examples/optimisers.py:cma_es --runs 5
"""

from scipy.optimize import differential_evolution

import gridproof as gp


def evolution(box, rng, population=5):
    """scipy's differential evolution, which hands over a generation as columns. The budget ends it."""
    options = {"popsize": population, "maxiter": 10**9, "tol": 0, "polish": False, "updating": "deferred"}
    differential_evolution(lambda x: box.evaluate(x.T), box.bounds, vectorized=True, seed=rng, **options)


def cma_es(box, rng, sigma=0.3):
    """CMA-ES from the `cma` package, on the unit cube, restarted until the budget is spent."""
    import cma

    while True:
        options = {"bounds": [0, 1], "seed": int(rng.integers(1, 2**31)), "verbose": -9}
        strategy = cma.CMAEvolutionStrategy(rng.random(len(box.lower)), sigma, options)
        while not strategy.stop():
            points = strategy.ask()
            strategy.tell(points, box.evaluate(box.lower + (box.upper - box.lower) * points).tolist())


if __name__ == "__main__":
    table = gp.compare("valve13", ["pso", evolution, cma_es], runs=3, budget=2000)
    print(gp.summarise(table)[["method", "feasible_rate", "best_gap", "median_gap", "worst_gap"]])
