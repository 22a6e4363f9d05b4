"""A room with every ordinary error, in plain NumPy. It knows a plan's files, and nothing of optled's code."""

import csv
import json

import numpy as np

# The unknowns of the whole room, with those that move the cost most first, then those of each product.
OF_THE_ROOM = ("level", "dirt", "meter", "walls")
OF_A_PRODUCT = ("life", "curve", "batch")


class Design:
    """What the plan in `folder` assumes."""

    def __init__(self, folder):
        self.plan = json.loads((folder / "plan.json").read_text())
        building = self.plan.get("building")
        if not building or "lead_time" not in building:
            raise SystemExit(f"{folder} is not a life-cycle plan with the ordinary errors. Plan again.")
        group, *others = building["groups"]
        room = group["room"]
        if others or group["count"] > 1 or any(kind["draws"] for kind in room["kinds"]):
            raise SystemExit("The hidden world is one room, whose ageing has no calibration's draws.")
        if len(building.get("sizes", [1])) > 1 or any(kind.get("is_constant") for kind in room["kinds"]):
            raise SystemExit("The hidden world has no brighter replacements and no constant light output.")
        self.prices = building["prices"]
        self.dirt = building["dirt"]
        self.doubt = building["doubt"]
        self.lead_time = building["lead_time"]
        self.required = group["asked"]
        self.horizon = room["horizon"]
        self.noise = room["noise"]
        self.gain_error = room["gain_error"]
        self.ids = np.array(group["floor"]["ids"])
        kinds = [room["kinds"][index] for index in room["luminaires"]]
        kinds = [{"sudden": 0.0, "wear_out": np.inf} | kind for kind in kinds]
        self.each = {key: np.array([kind[key] for kind in kinds]) for key in kinds[0]}
        self.each["kwh"] = self.each["hours"] * np.array(group.get("watts", 0.0)) / 1000
        ageing = np.column_stack([self.each[key] for key in ("shape", "growth", "rate", "spread")])
        self.product = np.unique(ageing, axis=0, return_inverse=True)[1]
        self.unknowns = len(OF_THE_ROOM) + len(OF_A_PRODUCT) * (self.product.max() + 1)
        self.plane = _light(folder / (group["cells"] or group["model"]))
        light = _light(folder / group["model"])
        with (folder / "points.csv").open(encoding="utf-8-sig") as file:
            self.points = {row["point"]: light[int(row["grid_index"])] for row in csv.DictReader(file)}


def _light(path):
    """The lux that each new luminaire gives each point."""
    with np.load(path) as model:
        light = np.maximum(-model["C"].astype(float), 0)
        return light * (model["b"] / np.maximum(light.sum(axis=1), 1e-30))[:, None]


class HiddenRoom:
    """`normals` has a standard normal number for each shared unknown. `meter` fixes what the meter reads."""

    def __init__(self, design, normals, seed, meter=None):
        self.design = design
        self.ageing_rng, self.meter_rng = np.random.default_rng(seed).spawn(2)
        self.unknown = {name: design.doubt[name] * normals[at] for at, name in enumerate(OF_THE_ROOM)}
        self._draw_products(normals[len(OF_THE_ROOM) :])
        self.meter = meter or np.exp(self.unknown["meter"])
        self.point_error = {
            label: np.exp(self.meter_rng.normal(0, design.doubt["points"])) for label in design.points
        }
        count = len(design.ids)
        self.month = self.start = 0
        self.wear, self.growth, self.fitted, self.cleaned, self.dark_at = np.zeros((5, count))
        # Of the luminaires in place, which may be another product than the design's.
        self.shape, self.rate, self.power, self.flux, self.kwh = np.ones((5, count))
        self.replace_at = np.full(count, np.inf)
        self.clean_at = np.inf
        self._open_accounts()
        self._fit(np.ones(count, bool))

    def _draw_products(self, normals):
        by_product = normals.reshape(-1, len(OF_A_PRODUCT))[self.design.product].T
        for name, values in zip(OF_A_PRODUCT, by_product, strict=True):
            self.unknown[name] = self.design.doubt[name] * values

    def _open_accounts(self):
        self.end = self.start + self.design.horizon
        self.paid, self.drawn = np.zeros((2, self.end + 1))
        self.called_out = np.zeros(self.end + 1, bool)

    def carry_on(self, design):
        """Count the money from now, for this design's horizon, and fit its luminaires from now on."""
        old, self.design = self.design, design
        if any((old.each[key] != design.each[key]).any() for key in ("shape", "growth", "rate")):
            self._draw_products(self.ageing_rng.standard_normal(design.unknowns - len(OF_THE_ROOM)))
        self.flux *= old.plane.mean(axis=0) / design.plane.mean(axis=0)
        self.start = self.month
        self._open_accounts()

    def _fit(self, new):
        each, rng = self.design.each, self.ageing_rng
        shift = self.unknown["life"] + self.unknown["batch"] * (self.month > 0)
        growth = each["growth"] * np.exp(shift + each["spread"] * rng.standard_normal(len(new)))
        at_random = rng.exponential(size=len(new)) / np.maximum(each["sudden"], 1e-300)
        worn_out = each["wear_out"] * (rng.exponential(size=len(new)) / -np.log(0.9)) ** (1 / 3)
        self.growth[new] = growth[new]
        self.shape[new] = each["shape"][new]
        self.rate[new] = each["rate"][new]
        self.power[new] = np.exp(self.unknown["curve"])[new]
        self.kwh[new] = each["kwh"][new]
        self.flux[new] = 1
        self.dark_at[new] = self.month + np.minimum(at_random, worn_out)[new]
        self.wear[new] = 0
        self.fitted[new] = self.cleaned[new] = self.month
        self.replace_at[new] = np.inf

    def _replace(self, new):
        if new.any():
            self._fit(new)
            self.paid[self.month] += self.design.each["replacement"][new].sum()
            self.called_out[self.month] = True
        return self.design.ids[new].tolist()

    def pass_a_month(self):
        """Returns the ids of the luminaires that went dark, and were replaced."""
        shape = self.shape * np.exp(self.growth * (self.month - self.fitted)) * np.expm1(self.growth)
        self.wear += self.ageing_rng.gamma(shape, 1 / self.rate)
        self.month += 1
        dark = self._replace(self.dark_at <= self.month)
        self.drawn[self.month] = self.kwh.sum()
        return dark

    def _output(self):
        dirt, unknown = self.design.dirt, self.unknown
        loss = np.minimum(1, 0.2 * (self.wear / 0.2) ** self.power)
        years = (self.month - self.cleaned) / 12
        depth = dirt["rate"] * np.exp(unknown["dirt"]) * years ** dirt["power"]
        walls = dirt["walls"] * np.exp(unknown["walls"]) * (1 - np.exp(-self.month / 60))
        return self.flux * (1 - loss) * np.exp(unknown["level"] - depth - walls)

    def light(self):
        """At each point of the plane."""
        return self.design.plane @ self._output()

    def falls_short(self):
        lux, required = self.light(), self.design.required
        return lux.mean() < required["illuminance"] or lux.min() < required["uniformity"] * lux.mean()

    def read(self, labels):
        design = self.design
        self.paid[self.month] += design.prices["visit"] + design.prices["reading"] * len(labels)
        true = np.array([design.points[label] * self.point_error[label] for label in labels]) @ self._output()
        gain = self.meter * self.meter_rng.normal(1, design.gain_error)
        lux = np.maximum(self.meter_rng.normal(gain * true, design.noise), 0)
        return dict(zip(labels, lux.tolist(), strict=True))

    def order(self, ids, clean):
        """The crew comes after the lead time, whatever date is asked of it."""
        due = self.month + self.design.lead_time
        wanted = np.isin(self.design.ids, ids)
        self.replace_at[wanted] = np.minimum(self.replace_at[wanted], due)
        if clean:
            self.clean_at = min(self.clean_at, due)

    def do_work(self):
        """Returns the ids that the crew replaced this month, and whether it cleaned."""
        replaced = self._replace(self.replace_at <= self.month)
        cleans = self.clean_at <= self.month
        if cleans:
            self.paid[self.month] += self.design.prices["cleaning"] * (self.fitted < self.month).sum()
            self.called_out[self.month] = True
            self.cleaned[:] = self.month
            self.clean_at = np.inf
        return replaced, cleans

    def present_cost(self):
        """Of upkeep and electricity."""
        prices = self.design.prices
        entered = (self.paid > 0) | self.called_out
        paid = self.paid + prices["call_out"] * self.called_out + prices["room"] * entered
        paid = (paid + (prices.get("electricity") or 0) * self.drawn)[self.start :]
        return float(paid @ (1 + prices["discount"]) ** (-np.arange(len(paid)) / 12))
