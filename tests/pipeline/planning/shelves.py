"""A SimPy model of shelves, orders and a warehouse. It shares no code with the product."""

from collections import deque
from math import ceil

import numpy as np
import simpy


class Shelf:
    """Stock that serves its customers in turn, and is ordered up to its level from a source."""

    def __init__(self, world, level, source, every, pack, minimum, after=0):
        self.world, self.source, self.every, self.pack, self.minimum = world, source, every, pack, minimum
        plan = level if isinstance(level, list) else [(0, level)]
        self.level = self.on_hand = self.position = plan[0][1]
        world.process(self.follow(plan))
        self.queue = deque()
        if every:
            world.process(self.review(after))

    def follow(self, plan):
        for day, level in plan[1:]:
            yield self.world.timeout(day - self.world.now - 1e-7)
            self.level = level
            if not self.every:
                self.reorder()

    def review(self, after):
        yield self.world.timeout(after)
        while True:
            self.reorder()
            yield self.world.timeout(self.every)

    def reorder(self):
        if self.position < self.level:
            pieces = ceil(max(self.level - self.position, self.minimum) / self.pack) * self.pack
            self.position += pieces
            self.source(pieces, self.receive)

    def take(self, pieces, served):
        self.position -= pieces
        self.queue.append((pieces, served))
        self.receive(0)
        if not self.every:
            self.reorder()

    def receive(self, pieces):
        self.on_hand += pieces
        while self.queue and self.queue[0][0] <= self.on_hand:
            wanted, served = self.queue.popleft()
            self.on_hand -= wanted
            served()


def run_part(rng, visits, levels, lead, every=0, pack=1, minimum=0, warehouse=None):
    """Return the wait of each visit (day, dealer, pieces). ``warehouse`` is (level, transport days, order interval).

    A level is a number, or a list of (day, level).
    """
    world, waits = simpy.Environment(), np.full(len(visits), np.inf)

    def after(days):
        return lambda pieces, receive: world.timeout(days).callbacks.append(lambda _: receive(pieces))

    source, pack, minimum = after(lead), int(pack), int(minimum)
    if warehouse:
        central, truck, day_orders = (
            Shelf(world, warehouse[0], source, warehouse[2], pack, minimum, 1e-5),
            after(warehouse[1]),
            [],
        )

        def pick(_):
            """Orders that come together are picked box by box, in no dealer's favour."""
            for place in rng.permutation(len(day_orders)):
                box, receive = day_orders[place]
                central.take(box, lambda box=box, receive=receive: truck(box, receive))
            day_orders.clear()

        def source(pieces, receive):
            box = max(pack, minimum, np.gcd.reduce([size for _, _, size in visits[:200]])) if every else pieces
            if not day_orders:
                world.timeout(1e-6).callbacks.append(pick)
            day_orders.extend((min(box, pieces - done), receive) for done in range(0, pieces, box))

    shelves = [Shelf(world, level, source, every, pack, minimum) for level in levels]

    def customers():
        for number, (day, dealer, pieces) in enumerate(visits):
            yield world.timeout(max(day - world.now, 0))
            shelves[dealer].take(pieces, lambda number=number, came=world.now: waits.put(number, world.now - came))
        yield world.timeout(3 * lead + 120)

    world.run(world.process(customers()))
    return waits


def draw_visits(rng, daily_rates, sizes):
    """Return Poisson visits in order of time, for rates with a row for each dealer and a column for each day."""
    dealer, day = np.repeat(np.indices(daily_rates.shape).reshape(2, -1), rng.poisson(daily_rates).ravel(), axis=1)
    time, pieces = day + rng.random(len(day)), rng.choice(list(sizes), len(day), p=list(sizes.values()))
    return sorted(zip(time.tolist(), dealer.tolist(), pieces.tolist(), strict=True))
