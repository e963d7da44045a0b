"""The replay against plain bookkeeping, a closed form, and the published figures of the planners' rules."""

from collections import deque
from math import ceil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from estimators.inventory.replay import Chain, Moves, Stretches, replay
from estimators.inventory.rules import planners_rules

DAYS, STARTS = 120, np.array([0, 30, 60, 90])


class Book:
    """One shelf, kept day by day. Orders and deliveries come in the morning, and requests at noon."""

    def __init__(self, levels, every, pack, minimum):
        self.levels, self.every, self.pack, self.minimum = levels, every, pack, minimum
        self.on_hand = self.position = levels[0]
        self.due, self.owed = np.zeros(DAYS + 99, int), deque()

    def order(self, day):
        short = self.levels[day // 30] - self.position
        pieces = ceil(max(short, self.minimum) / self.pack) * self.pack if short > 0 and day % self.every == 0 else 0
        self.position += pieces
        return pieces

    def take(self, pieces, taker=None):
        self.position -= pieces
        self.owed.extend([taker] * pieces)

    def hand_out(self):
        takers = [self.owed.popleft() for _ in range(min(self.on_hand, len(self.owed)))]
        self.on_hand -= len(takers)
        return takers


def bookkeeping(levels, requests, lead, pack, minimum, every, transport):
    """Return whether each request of one part was met, and the days that pieces lay on any shelf."""
    books, met, piece_days = [Book(*each, pack, minimum) for each in zip(levels, every, strict=True)], [], 0
    for day in range(DAYS):
        for book in books[:-1] if transport else books:
            if transport:
                books[-1].take(book.order(day), book)
            else:
                book.due[day + lead] += book.order(day)
        if transport:
            books[-1].due[day + lead] += books[-1].order(day)
        for book in reversed(books):
            book.on_hand += book.due[day]
            for taker in filter(None, book.hand_out()):
                taker.due[day + transport] += 1
        piece_days += sum(book.on_hand for book in books) / 2
        for place in np.flatnonzero(requests[:, day]):
            books[place].take(requests[place, day])
            books[place].hand_out()
            met.append((place, day, not books[place].owed))
        piece_days += sum(book.on_hand for book in books) / 2
    return [was_met for *_, was_met in sorted(met)], piece_days


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("transport", [None, 3])
def test_every_request_and_the_shelf_agree_with_bookkeeping(seed, transport):
    rng, parts = np.random.default_rng(seed), 4
    every = [rng.choice([1, 7, 30]), rng.choice([1, 4, 14])] if transport else rng.choice([1, 7, 30], 2)
    levels = rng.integers(0, 14, (parts, 2, len(STARTS))) * (rng.random((parts, 2, len(STARTS))) < 0.8)
    lead, pack, minimum = rng.integers(1, 50, parts), rng.choice([1, 1, 4], parts), rng.choice([0, 3, 9], parts)
    requests = rng.integers(1, 4, (parts, 2, DAYS)) * (rng.random((parts, 2, DAYS)) < rng.random((parts, 2, 1)) ** 2)
    requests[:, 1] *= not transport
    chain = Chain(lead, pack, minimum, np.array(every), np.append(STARTS, DAYS), transport and np.array([transport]))
    item, day = np.nonzero(requests.reshape(-1, DAYS))
    found = replay(chain, levels, STARTS, Moves.of(item, day + 0.5, requests[requests > 0]))

    books = [bookkeeping(*each, every, transport) for each in zip(levels, requests, lead, pack, minimum, strict=True)]
    assert found.met.tolist() == [was_met for met, _ in books for was_met in met]
    price, items = rng.random(parts), np.arange(2 * parts)
    whole_time = Stretches(items, np.zeros(len(items)), np.full(len(items), DAYS), np.repeat(price, 2))
    assert found.on_shelf(whole_time) == pytest.approx(price @ [piece_days for _, piece_days in books])


def test_reordering_one_by_one_gives_the_poisson_fill_rate_and_shelf():
    """With lead-time demand D, a level S meets P(D < S) of the requests, and keeps E (S − D)⁺ on the shelf."""
    rng, days, level, demand = np.random.default_rng(0), 200_000, 6, stats.poisson(0.2 * 20)
    day = rng.uniform(0, days, rng.poisson(0.2 * days))
    chain = Chain(np.array([20.0]), np.array([1]), np.array([0]), np.zeros(1), np.array([0, days]))
    requests = Moves.of(np.zeros(len(day), int), day, np.ones(len(day), int))
    found = replay(chain, np.array([[[level]]]), np.zeros(1), requests)
    mean = Stretches(np.array([0]), np.zeros(1), np.array([days]), np.array([1 / days]))
    assert found.met.mean() == pytest.approx(demand.cdf(level - 1), abs=0.01)
    assert found.on_shelf(mean) == pytest.approx(demand.cdf(np.arange(level)).sum(), rel=0.02)
    assert found.in_position(mean) == pytest.approx(level)


def test_a_warehouse_that_is_short_favours_no_dealer():
    parts = 400
    same = np.ones(parts, int)
    chain = Chain(50 * same, same, 0 * same, np.full(3, 7.0), np.array([0, 30]), np.ones(2))
    item = np.tile(np.flatnonzero(np.arange(3 * parts) % 3 < 2), 2)
    requests = Moves.of(item, np.repeat([1, 20], 2 * parts), np.ones(4 * parts, int))
    second = replay(chain, np.ones((parts, 3, 1), int), np.zeros(1), requests).met.reshape(parts, 2, 2)[..., 1]
    assert (second.sum(axis=1) == 1).all()
    assert second[:, 0].mean() == pytest.approx(0.5, abs=0.08)


@pytest.mark.parametrize(
    ("rule", "published"),
    [("months_of_supply", {0.8: 3146, 0.9: 5233}), ("safety_stock", {0.8: 3688}), ("abc", {0.8: 1922, 0.9: 2737})],
)
def test_the_rules_need_the_stock_that_a_separate_trial_found_on_real_sales(shared, rule, published):
    """The Royal Air Force's sales, from de Haan (2021). Thousands of pounds, with monthly orders from month 37."""
    table = pd.read_csv(shared / "data" / "sales" / "raf.csv")
    lead, price, sold = table.iloc[:, 2].to_numpy(), table.iloc[:, 3].to_numpy(), table.iloc[:, 4:].to_numpy()
    known, ones = np.lib.stride_tricks.sliding_window_view(sold[:, :-1], 36, axis=1), np.ones(len(sold), int)
    rules = planners_rules(known.mean(axis=2), known.std(axis=2), lead[:, None] + 1, price[:, None])
    chain = Chain(30.0 * lead, ones, 0 * ones, np.array([30.0]), 30.0 * np.arange(49))
    part, month = np.nonzero(sold[:, 36:])
    requests = Moves.of(part, 30 * month + 15, sold[:, 36:][part, month])
    last_two_years = Stretches(np.arange(len(sold)), 720 * ones, 1440 * ones, price / 720 / 1000)
    points = []
    for margin in np.geomspace(1, 64, 13):
        found = replay(chain, rules[rule].levels(margin, 10**9)[:, None], chain.month_starts[:-1], requests)
        points.append((found.met[month >= 24].mean(), found.on_shelf(last_two_years)))
    assert np.interp(list(published), *np.transpose(points)) == pytest.approx(list(published.values()), rel=0.03)
