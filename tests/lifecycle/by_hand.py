"""Tiny cases in round numbers, and their light and bills worked out from the manual without optled."""

import html
import re
from unittest import mock

import numpy as np

import optled

HORIZON = 54  # the last year is half of one
YEARS = 5
VISIT = 7
READING = 0.5
ENTRY = 3
CALL_OUT = 60
REPLACEMENT = 180
CLEANING = 8
DISCOUNT = 0.1
DIRT_RATE = 0.05
DIRT_POWER = 0.5
LOSS_SCALE = 0.1
GROWTH = 0.04  # a month
# The variance of a loss is its mean over this rate, so ageing is as good as certain.
GAMMA_RATE = 1e9
KILOHOURS_A_MONTH = 12 * 365.25 / 12 / 1000
PARTS = ("monitoring", "call_outs", "replacement", "cleaning")

# The lux that each luminaire (a column) gives each point (a row).
OFFICE = np.array([[300, 100], [400, 200], [200, 400], [100, 300]])  # mean 500, uniformity 0.8
HALL = np.array([[200, 50, 50], [250, 150, 100], [100, 250, 150], [50, 50, 200]])  # mean 400, uniformity 0.75


def model_of(lux):
    points = [[at + 0.5, 1.0] for at in range(lux.shape[0])]
    luminaires = [[at + 1.0, 1.5] for at in range(lux.shape[1])]
    return optled.ObservationModel(-1.0 * lux, lux.sum(axis=1), np.array(points), np.array(luminaires))


def certain_tables():
    """A world without doubt, spread, sudden failures or any of the ordinary errors."""
    return {
        "objective": "life-cycle",
        "ageing": {
            "shape": LOSS_SCALE * GAMMA_RATE,
            "rate": GAMMA_RATE,
            "growth_per_kh": GROWTH / KILOHOURS_A_MONTH,
            "sudden_per_kh": 0,
            "driver_hours": np.inf,
        },
        "dirt": {"rate": DIRT_RATE, "power": DIRT_POWER, "walls": 0},
        "doubt": {"life": 0, "dirt": 0, "level": 0, "batch": 0, "curve": 0, "walls": 0, "points": 0},
        "meter": {"noise": 1, "gain_error": 0, "bias": 0},
        "operation": {"horizon": HORIZON, "lead_time": 0},
        "requirement": {"illuminance": 400, "uniformity": 0.5, "risk": 0.05},
        "costs": {
            "visit": VISIT,
            "reading": READING,
            "room": ENTRY,
            "call_out": CALL_OUT,
            "replacement": REPLACEMENT,
            "cleaning": CLEANING,
            "discount": DISCOUNT,
            "currency": "EUR",
        },
        "layout": {"solver": "nadir"},
        "search": {"stages": [6], "replications": 4},
    }


def office(settings=None):
    tables = certain_tables() | {"name": "Office", "observation": {"model": model_of(OFFICE)}}
    return optled.load_case(tables, settings)


def school(folder, settings=None):
    """Two offices that need 400 lx, and a hall that needs 300 lx."""
    for name, lux in (("office", OFFICE), ("hall", HALL)):
        model_of(lux).save(folder / f"{name}.npz")
        (folder / f"{name}.toml").write_text(f'[observation]\nmodel = "{name}.npz"\n')
    rooms = [
        {"name": "Office", "case": str(folder / "office.toml"), "count": 2},
        {"name": "Hall", "case": str(folder / "hall.toml"), "requirement": {"illuminance": 300}},
    ]
    return optled.load_case(certain_tables() | {"name": "School", "rooms": rooms}, settings)


OFFICE_ROOMS = [(OFFICE, 400)]
SCHOOL_ROOMS = [(OFFICE, 400), (OFFICE, 400), (HALL, 300)]


def loss_at(age):
    return LOSS_SCALE * np.expm1(GROWTH * age)


def output_at(age, soiled, dirt_rate=DIRT_RATE):
    """A luminaire's share of its new light, `age` months after fitting and `soiled` after cleaning."""
    return (1 - loss_at(age)) * np.exp(-dirt_rate * (soiled / 12) ** DIRT_POWER)


def worth_today(month):
    return (1 + DISCOUNT) ** (-month / 12)


def even_yearly(present):
    """Twelve times the monthly annuity with this present value."""
    monthly_rate = (1 + DISCOUNT) ** (1 / 12) - 1
    return 12 * present * monthly_rate / (1 - (1 + monthly_rate) ** -HORIZON)


def in_years(monthly, combine=np.sum):
    """Months 1 to 12 are the first year. They run along the last axis."""
    return np.stack(
        [combine(monthly[..., start : start + 12], axis=-1) for start in range(0, HORIZON, 12)], -1
    )


class Life:
    """One run of a `Calendar` or `Survey`, with a column for each month from 1.

    `rooms` has each room's lux and required mean, and `levels` its real light over its model's.
    """

    def __init__(self, policy, rooms=OFFICE_ROOMS, levels=None, dirt_rate=DIRT_RATE):
        shape = (len(rooms), HORIZON)
        self.sizes = np.array([[lux.shape[1]] for lux, _ in rooms])
        self.light = np.zeros(shape)
        self.readings = np.zeros(shape)
        self.renewed = np.zeros(shape, bool)
        self.cleaned = np.zeros(shape, bool)
        for room, (lux, required) in enumerate(rooms):
            new = lux.sum(axis=1).mean() * (1 if levels is None else levels[room])
            self._keep(room, policy, new, required, dirt_rate)
        self.short = self.light < np.array([[required] for _, required in rooms])

    def _keep(self, room, policy, new, required, dirt_rate):
        age = soiled = 0
        for at in range(HORIZON):
            age += 1
            soiled += 1
            self.light[room, at] = new * output_at(age, soiled, dirt_rate)
            if at + 1 == HORIZON:
                break
            if isinstance(policy, optled.Calendar):
                self.renewed[room, at] = age == policy.renew
                self.cleaned[room, at] = soiled == policy.clean and age != policy.renew
            elif soiled == policy.interval:
                self.readings[room, at] = policy.points
                self.renewed[room, at] = self.light[room, at] < policy.trigger * required
                self.cleaned[room, at] = not self.renewed[room, at]
            if self.renewed[room, at]:
                age = 0
            if self.renewed[room, at] or self.cleaned[room, at]:
                soiled = 0

    @property
    def bills(self):
        """Each of `PARTS`, by room and month. The crew is shared out evenly."""
        worked = self.renewed | self.cleaned
        rooms = len(worked)
        return {
            "monitoring": VISIT * self.readings.any(axis=0) / rooms + READING * self.readings,
            "call_outs": CALL_OUT * worked.any(axis=0) / rooms + ENTRY * worked,
            "replacement": REPLACEMENT * self.sizes * self.renewed,
            "cleaning": CLEANING * self.sizes * self.cleaned,
        }

    def present(self, parts=PARTS):
        """By room."""
        return sum(self.bills[part] for part in parts) @ worth_today(np.arange(1, HORIZON + 1))

    @property
    def cost(self):
        return self.present().sum()

    @property
    def worst_year(self):
        return in_years(self.short, np.mean).max()


class Blank:
    """Stands for a figure's axes, and takes any call."""

    def __getattr__(self, name):
        if name.startswith("_"):
            raise AttributeError(name)
        return self

    def __call__(self, *arguments, **options):
        return self

    def __getitem__(self, index):
        return self

    def __iter__(self):
        yield self


def without_pictures():
    """Drawing takes longer than all the rest, and no test here looks at it."""
    drawing = dict.fromkeys(("subplots", "legend", "colorbar", "savefig"), Blank())
    return mock.patch.multiple("matplotlib.figure.Figure", **drawing)


def plain_text(markup):
    text = re.sub(r"<(style|svg).*?</\1>|<[^>]+>", " ", markup, flags=re.DOTALL)
    return " ".join(html.unescape(text).split())


def table_under(heading, page):
    """The rows of the first table after a heading, as lists of text, without the row of headers."""
    table = page.split(f"<h2>{heading}")[1].split("</table>")[0]
    rows = re.findall(r"<tr.*?</tr>", table, re.DOTALL)[1:]
    return [[plain_text(cell) for cell in re.findall(r"<t[dh].*?</t[dh]>", row, re.DOTALL)] for row in rows]


def marked(name, page):
    """The text of each cell or row of a class."""
    pattern = rf'<(t[dr]) class="[^"]*\b{name}\b[^"]*">(.*?)</\1>'
    return [plain_text(content) for _, content in re.findall(pattern, page, re.DOTALL)]
