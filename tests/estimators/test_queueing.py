import numpy as np
import pandas as pd
import pytest
import simpy
from scipy import special, stats

from estimators.queueing import MAX_POINTS, QUEUE_MODELS, queue_curve


def chain(model, load, n, machines):
    """Return (waiting, idle) by summing over every state of the birth-death chain."""
    if model == "pooled":
        return load / (n - load), n - load
    finite = model == "finite_fleet"
    k = np.arange(n + (machines if finite else int(40 / np.log(n / load)) + 5) + 1)
    births = load * (np.minimum(1, (machines + n - k[:-1]) / machines) if finite else 1)
    p = special.softmax(np.append(0, np.cumsum(np.log(births / np.minimum(k[1:], n)))))
    return p @ np.maximum(k - n, 0), p @ np.maximum(n - k, 0)


def simulate(load, spares, machines, finite):
    """Return the machines waiting and the spares idle, as means over each of 20 long spans."""
    rng, world = np.random.default_rng(1), simpy.Environment()
    shelf, looks = simpy.Resource(world, spares), []

    def replenish(request):
        yield request
        yield world.timeout(rng.exponential(1))
        shelf.release(request)

    def machine():
        while True:
            yield world.timeout(rng.exponential(machines / load))
            request = shelf.request()
            world.process(replenish(request))
            if finite:
                yield request

    for _ in range(machines):
        world.process(machine())
    for time in range(1, 20_001):
        world.run(until=time)
        looks.append((len(shelf.queue), spares - shelf.count))
    return np.reshape(looks, (20, -1, 2)).mean(axis=1)


def test_every_column_of_the_razgrad_table(shared):
    table = pd.read_csv(shared / "reference" / "razgrad.csv")
    pooled, erlang, finite = (queue_curve(model, 0.928, 200, 25, 5) for model in QUEUE_MODELS)
    columns = {
        "n": (pooled.n, 0),
        "published_waiting": (pooled.waiting, 3),
        "published_idle": (pooled.idle, 3),
        "published_cost": (pooled.cost, 1),
        "erlang_c_waiting": (erlang.waiting, 5),
        "erlang_c_cost": (erlang.cost, 2),
        "finite_waiting": (finite.waiting, 5),
        "finite_idle": (finite.idle, 5),
        "finite_cost": (finite.cost, 2),
    }
    for name in table:
        assert np.round(*columns[name]).tolist() == table[name].tolist(), name
    assert (pooled.best, erlang.best, finite.best) == (4, 3, 3)
    assert pooled.best_cost == pytest.approx(137.2, abs=0.05)


@pytest.mark.parametrize(
    ("model", "load", "n"), [("erlang_c", 2, 3), ("erlang_c", 0.6, 1), ("finite_fleet", 2, 3), ("finite_fleet", 3, 2)]
)
def test_queues_agree_with_simpy(model, load, n):
    curve, spans = queue_curve(model, load, 200, 25, 5), simulate(load, n, 5, model == "finite_fleet")
    found = np.array([curve.waiting[curve.n == n][0], curve.idle[curve.n == n][0]])
    assert (np.abs(found - spans.mean(axis=0)) < 4 * stats.sem(spans)).all()


def test_pooled_is_all_open_requests_of_one_server_that_is_n_times_as_fast():
    """It counts the request in service too, so it is not the number that waits for one of n spares."""
    spans, curve = simulate(2 / 3, 1, 5, finite=False), queue_curve("pooled", 2, 200, 25)
    open_requests = spans[:, 0] + 1 - spans[:, 1]
    assert curve.n[0] == 3
    assert curve.waiting[0] == pytest.approx(open_requests.mean(), abs=4 * stats.sem(open_requests))
    assert curve.waiting[0] > 2 * queue_curve("erlang_c", 2, 200, 25).waiting[0]


@pytest.mark.parametrize("model", QUEUE_MODELS)
@pytest.mark.parametrize(
    ("load", "machines"), [(1e-6, 1), (1e-6, 50_000), (3, 2), (29.5, 200), (400, 7), (8000, 300), (5000.5, 40_000)]
)
def test_curves_equal_the_whole_chain_at_any_size(model, load, machines):
    curve = queue_curve(model, load, 200, 0.05, machines)
    expected = np.array([chain(model, load, n, machines) for n in curve.n]).T
    assert np.array([curve.waiting, curve.idle]) == pytest.approx(expected, rel=1e-6, abs=1e-200)
    assert curve.n[0] == (1 if model == "finite_fleet" else int(load) + 1)
    assert curve.n.size <= MAX_POINTS and curve.n[-1] >= curve.best + 3
    assert curve.best_index == curve.cost.argmin()


@pytest.mark.parametrize("model", QUEUE_MODELS)
def test_best_is_the_minimum_of_an_exhaustive_search(model):
    rng = np.random.default_rng(2)
    for _ in range(25):
        load, ratio, machines = 10 ** rng.uniform(-3, 2.5), 10 ** rng.uniform(-2, 6), int(10 ** rng.uniform(0, 3))
        best = queue_curve(model, load, ratio, 1, machines).best
        every = range(1 if model == "finite_fleet" else int(load) + 1, 2 * best + 20)
        assert best == min(every, key=lambda n: np.dot(chain(model, load, n, machines), (ratio, 1)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("fifo", 1, 1, 1), "must be one of pooled"),
        (("pooled", 0, 1, 1), "the load must be"),
        (("pooled", 1, -1, 1), "the waiting cost must be"),
        (("pooled", 1, 1, 0), "the holding cost must be"),
        (("pooled", 1, 1e30, 1), "too far apart"),
        (("finite_fleet", 1, 1, 1), "machines must be"),
    ],
)
def test_impossible_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        queue_curve(*arguments)
