"""A PyPSA CSV folder through PyPSA and HiGHS, with its prices: python pypsa_dispatch.py FOLDER SECONDS"""

import json
import logging
import sys


def main(folder: str, limit: float) -> dict:
    import pypsa

    logging.disable(logging.WARNING)
    network = pypsa.Network(folder)
    options = {"threads": 1, "time_limit": limit, "output_flag": False}
    _, ending = network.optimize(solver_name="highs", solver_options=options, io_api="direct")
    if ending != "optimal":
        return {"status": "no_solution", "objective": None, "bound": None}
    return {"status": "optimal", "objective": network.objective, "bound": network.objective}


if __name__ == "__main__":
    print("\n" + json.dumps(main(sys.argv[1], float(sys.argv[2]))))
