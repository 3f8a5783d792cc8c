"""A power market on a ring of regions, with plants, lines and storage: stated as agents, and derived by hand.

Everyone takes prices as given. Demand falls with the price, and a region's price clears its market in each period.
"""

import numpy as np

# Fuel cost, its rise per unit of output, and tonnes of carbon per unit.
PLANTS = {"coal": (20, 0.05, 0.9), "gas": (40, 0.1, 0.4), "peak": (90, 0, 0.6)}
EFFICIENCY, TOLL, LINE, POWER, ENERGY = 0.9, 0.5, 30, 20, 80


class Market:
    def __init__(self, regions, periods, seed=0):
        rng = np.random.default_rng(seed)
        self.regions, self.periods = regions, periods
        self.cells = [(r, t) for r in range(regions) for t in range(periods)]
        self.capacity = {plant: rng.integers(30, 120, regions).tolist() for plant in PLANTS}
        day = 1 + 0.35 * np.sin(2 * np.pi * (np.arange(periods) / 24 + rng.uniform(0, 0.2, (regions, 1))))
        self.demand = (rng.uniform(140, 220, (regions, 1)) * day).round(1).tolist()

    def bounds(self):
        """Of the controls, agent by agent."""
        bounds = {}
        for r in range(self.regions):
            limits = {plant: self.capacity[plant][r] for plant in PLANTS}
            limits |= {"charge": POWER, "draw": POWER, "level": ENERGY, "out": LINE, "back": LINE}
            for stem, limit in limits.items():
                bounds |= {f"{stem}[{r},{t}]": [0, limit] for t in range(self.periods)}
        return bounds

    def stated(self):
        agents = [agent for r in range(self.regions) for agent in self._agents(r)]
        conditions = {f"p[{r},{t}]": " >= ".join(self._balance(r, t)) for r, t in self.cells}
        return {"parameters": {"carbon": 30}, "agents": agents, "conditions": conditions, "bounds": self.bounds()}

    def by_hand(self):
        """With its variables in the order that the stated model's get."""
        rows, last = {}, self.periods - 1
        for r, t in self.cells:
            at, there = f"[{r},{t}]", f"[{(r + 1) % self.regions},{t}]"
            for plant, (fuel, rise, tonnes) in PLANTS.items():
                rows[plant + at] = f"{fuel} + {tonnes}*carbon + {rise}*{plant}{at} - p{at}"
            rows["charge" + at] = f"p{at} - {EFFICIENCY}*stock{at}"
            rows["draw" + at] = f"stock{at} - p{at}"
            rows["level" + at] = f"stock{at}" + (f" - stock[{r},{t + 1}]" if t < last else "")
            rows["out" + at] = f"{TOLL} + p{at} - p{there}"
            rows["back" + at] = f"{TOLL} + p{there} - p{at}"
        bounds = self.bounds()
        rows = {name: rows[name] for name in bounds}
        rows |= {f"p[{r},{t}]": "{} - ({})".format(*self._balance(r, t)) for r, t in self.cells}
        rows |= {f"stock[{r},{t}]": f"{self._inflow(r, t)} - level[{r},{t}]" for r, t in self.cells}
        cones = [
            {"type": "box", "dim": len(bounds), "lower": 0, "upper": [high for _, high in bounds.values()]},
            {"type": "nonneg", "dim": len(self.cells)},
            {"type": "free", "dim": len(self.cells)},
        ]
        return {"parameters": {"carbon": 30}, "variables": list(rows), "F": list(rows.values()), "cones": cones}

    def _agents(self, r):
        def agent(name, stems, profit, **fields):
            controls = [f"{stem}[{r},{t}]" for stem in stems for t in range(self.periods)]
            terms = (profit.replace("@", f"[{r},{t}]").replace("#", f"[{(r + 1) % self.regions},{t}]") for t in times)
            return {"name": f"{name} {r}", "controls": controls, "maximize": " + ".join(terms), **fields}

        times = range(self.periods)
        for plant, (fuel, rise, tonnes) in PLANTS.items():
            yield agent(plant, [plant], f"(p@ - {fuel} - {tonnes}*carbon)*{plant}@ - {rise}*{plant}@^2/2")
        stock = {f"stock[{r},{t}]": f"level[{r},{t}] == {self._inflow(r, t)}" for t in times}
        yield agent("storage", ["charge", "draw", "level"], "p@*(draw@ - charge@)", subject_to=stock)
        yield agent("line", ["out", "back"], f"(p# - p@)*(out@ - back@) - {TOLL}*(out@ + back@)")

    def _inflow(self, r, t):
        return (f"level[{r},{t - 1}] + " if t else "") + f"{EFFICIENCY}*charge[{r},{t}] - draw[{r},{t}]"

    def _balance(self, r, t):
        at, before = f"[{r},{t}]", f"[{(r - 1) % self.regions},{t}]"
        supply = " + ".join(plant + at for plant in PLANTS) + f" + draw{at} - charge{at}"
        return f"{supply} + out{before} - back{before} - out{at} + back{at}", f"{self.demand[r][t]} - 0.5*p{at}"
