"""A node under `tuned`: it computes the rates (7) of its own services, and owns a price μ for each service.

All values are in units of the scenario: rates in `Setup.unit_mbps`, weights in their mean.
"""

import math
from collections.abc import Iterator
from operator import methodcaller
from statistics import fmean

from protocols.agent import Ask, Effect, Holding, Listing, Local, PriceKey, Setup
from protocols.exchange.base import PRICES, Heard, Staleness
from protocols.exchange.blocks import SHORT
from protocols.prices.agent import PriceAgent
from protocols.prices.plan import FAR, FAR_SCALES, NEAR, NEAR_SCALES, Needs, Part
from protocols.prices.rule import Rule
from protocols.prices.tuned.link import Lane, Row, TunedLink, seed_share
from protocols.prices.tuned.pacing import REFRESH_ROUNDS, Pacing, pacing
from protocols.prices.tuned.rows import arc_rows

#: A price is scaled for no more than this many times what it would be without floors.
MOST_PRICE = 1000


class Post:
    """What a node holds for one service."""

    def __init__(self, service: Listing, node: int, weight: float, rate: float) -> None:
        self.is_source, self.is_destination = node == service.source, node == service.destination
        self.weight = weight
        self.floor = 0.0
        #: μ, and its value at the last refresh.
        self.price = self.anchor = self.step = 0.0
        #: The relaxed net outflow, less the rate at the source.
        self.surplus: float | None = None
        #: The service's usual rate and price, as last heard from its source, and whether that is news.
        self.usual_rate, self.usual_price, self.news = rate, weight / rate, False
        # At the source only.
        self.rate = self.relaxed_rate = rate
        self.mean_price = self.usual_price
        self.rate_step = 0.0

    def refresh_source(self, pace: Pacing) -> None:
        self.usual_rate += pace.k * (self.rate - self.usual_rate)
        self.mean_price += pace.k * (self.price - self.mean_price)
        marginal = self.weight / self.usual_rate
        self.usual_price, self.news = min(max(self.mean_price, marginal), MOST_PRICE * marginal), True

    def step_rate(self, rho: float) -> None:
        """(7) and (9d): the proximal step on w·log x, kept above the floor."""
        pull, b = self.rate_step * self.weight, self.relaxed_rate - self.rate_step * self.price
        root = math.sqrt(b * b + 4 * pull)
        self.rate = max(self.floor, (b + root) / 2 if b > 0 else 2 * pull / (root - b))
        self.relaxed_rate += rho * (self.rate - self.relaxed_rate)

    def step_price(self, surplus: float, pace: Pacing) -> None:
        """(9a)–(9c), on the surplus extrapolated by one round."""
        before = surplus if self.surplus is None else self.surplus
        self.surplus = before + pace.rho * (surplus - before)
        price = self.price - pace.rho * self.step * (2 * surplus - before)
        self.price = price + pace.pull * (self.anchor - price)


class TunedNode(Rule):
    needs = Needs(arc_rows, node_values=3, end_to_end=False, scales=True)
    compact = SHORT

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.links: list[TunedLink] = [TunedLink(to) for to in setup.local.link_mbps]
        self.posts: dict[str, Post] = {}
        self._rows: list[Row] = []
        self._mean_weight = fmean(service.weight for service in setup.services)

    def arrange(self, part: Part, local: Local) -> None:
        self._part, self._round, self._pace = part, 0, pacing(0, (0, 0))
        self._arrange_posts(local)
        self._arrange_links(local)
        count = len(part.services)
        self._own = slice(
            3 * count * part.near[self.setup.node], 3 * count * part.near[self.setup.node] + count
        )
        self._upstream = [3 * count * part.near[node] + count + p for p, node in enumerate(part.upstream)]
        self._crowding = part.share.cost.matrix.sum(1)
        self._seeds = [
            sum(arcs * seed_share(detours[p]) for arcs, detours in part.detours.values())
            for p in range(count)
        ]
        self._scales: dict[int, list[float]] = {
            NEAR_SCALES: [0.0] * (count * len(part.links)),
            FAR_SCALES: [0.0] * len(part.share.column_arcs),
        }
        self._sum_flows([[lane for lane in link.lanes.values() if not lane.idle] for link in self.links])
        self._loads: list[float] = []
        self._surpluses = [math.inf] * count

    def _arrange_posts(self, local: Local) -> None:
        floors = {s.id: local.floor_scale * s.floor_mbps / self.setup.unit_mbps for s in local.services}
        posts = {}
        for service in self._part.services:
            weight, floor = service.weight / self._mean_weight, floors.get(service.id, 0.0)
            first_rate = max(floor, weight / len(self._part.services))
            post = self.posts.get(service.id) or Post(service, self.setup.node, weight, first_rate)
            post.floor, post.surplus, post.relaxed_rate, post.news = floor, None, post.rate, post.is_source
            posts[service.id] = post
        self.posts, self._posts = posts, list(posts.values())

    def _arrange_links(self, local: Local) -> None:
        part, column, count = self._part, 0, len(self.posts)
        place_of = {arc: place for place, arc in enumerate(part.share.row_arcs)}
        rows = dict(enumerate(self._rows)) if len(self._rows) == len(part.share.row_arcs) else {}
        for link in self.links:
            arcs, lanes = part.links.get(link.to, []), {}
            detours = part.detours[self.setup.node, link.to][1] if arcs else ()
            for _, channel in arcs:
                keys = [(service, link.to, channel) for service in self.posts]
                capacity = local.link_mbps[link.to][channel] / self.setup.unit_mbps
                lanes[channel] = lane = Lane(keys, column, capacity, link.lanes.get(channel))
                column += 1
                for p, detour in enumerate(detours):
                    if detour is None:
                        lane.flows[p] = lane.mean[p] = lane.deviation[p] = 0.0
            link.lanes, link.seeds = lanes, [seed_share(detour) for detour in detours]
            link.rows = {channel: link.rows.get(channel) or Row() for arc, channel in arcs if arc in place_of}
            rows.update({place_of[arc]: link.rows[channel] for arc, channel in arcs if arc in place_of})
            first = 3 * count * part.near[link.to] if arcs else 0
            link.receiver = slice(first, first + count)
        self._rows = [rows.get(place) or Row() for place in range(len(part.share.row_arcs))]
        self._node_rows = [row for row, arc in zip(self._rows, part.share.row_arcs, strict=True) if arc < 0]
        for place, row in enumerate(self._rows):
            row.restart(place)

    def say(self, phase: int) -> dict[int, list[float]]:
        if phase == PRICES:
            posts = self._posts
            near = [post.price for post in posts]
            near += [post.usual_rate if post.news else 0.0 for post in posts]
            near += [post.usual_price if post.news else 0.0 for post in posts]
            return {NEAR: near, FAR: [row.price for row in self._rows]}
        flows = {NEAR: self._link_flows, FAR: self._airtimes}
        return flows if self._round % REFRESH_ROUNDS else flows | self._scales

    def step_flows(self, heard: Heard, staleness: Staleness) -> Iterator[Effect]:
        near, costs = heard(NEAR).tolist(), self._part.share.cost.times(heard(FAR)).tolist()
        count = len(self._posts)
        for post, place in zip(self._posts, self._upstream, strict=True):
            post.news = not post.is_source and near[place] > 0
            if post.news:
                post.usual_rate, post.usual_price = near[place], near[place + count]
        yield Ask(methodcaller("hear_costs", costs, self._pace))
        if self._round % REFRESH_ROUNDS == 0:
            yield from self._refresh_flows(costs, staleness)
        for post in self._posts:
            if post.is_source:
                post.step_rate(self._pace.rho)
        yield (ask := Ask(methodcaller("step_flows", near[self._own], near, self._pace.rho)))
        self._sum_flows(ask.replies)

    def _refresh_flows(self, costs: list[float], staleness: Staleness) -> Iterator[Effect]:
        self._pace = pace = pacing(self._round, staleness)
        for post in self._posts:
            if post.is_source:
                post.refresh_source(pace)
                post.rate_step = 0.5 * post.usual_rate / (pace.w * 0.11 * post.usual_price)
        rates, prices = (
            [post.usual_rate for post in self._posts],
            [0.11 * post.usual_price for post in self._posts],
        )
        self._typical = (
            0.25 * sum(post.usual_rate * post.usual_price for post in self._posts) / self._part.rows
        )
        typical = (self._typical * self._crowding).tolist()
        yield (
            ask := Ask(
                lambda link: link.refresh(pace, costs, rates, prices, typical) if link.lanes else ([], [])
            )
        )
        self._scales = {
            NEAR_SCALES: [total for totals, _ in ask.replies for total in totals],
            FAR_SCALES: [airtime for _, airtimes in ask.replies for airtime in airtimes],
        }

    def _sum_flows(self, busy: list[list[Lane]]) -> None:
        count = len(self._posts)
        self._busy = [lane for lanes in busy for lane in lanes]
        self._airtimes = [0.0] * len(self._part.share.column_arcs)
        self._link_flows: list[float] = []
        self._leaving = [0.0] * count
        for link, lanes in zip(self.links, busy, strict=True):
            if link.lanes:
                totals = [0.0] * count
                for lane in lanes:
                    self._airtimes[lane.column] = sum(lane.flows) / lane.capacity
                    totals = [a + b for a, b in zip(totals, lane.flows, strict=True)]
                    self._leaving = [a + b for a, b in zip(self._leaving, lane.flows, strict=True)]
                self._link_flows += totals

    def step_prices(self, heard: Heard, staleness: Staleness) -> Iterator[Effect]:
        part, pace = self._part, self._pace
        if self._round % REFRESH_ROUNDS == 0:
            self._refresh_prices(heard)
        entering = heard(NEAR)[part.inflows].sum(0).tolist()
        self._surpluses = []
        for post, out, into in zip(self._posts, self._leaving, entering, strict=True):
            surplus = 0.0 if post.is_destination else out - into - (post.rate if post.is_source else 0.0)
            post.step_price(surplus, pace)
            self._surpluses.append(surplus)
        self._loads = loads = part.share.load.times(heard(FAR)).tolist()
        for row in self._node_rows:
            row.update(loads[row.place], pace)
        yield Ask(methodcaller("step_prices", loads, pace))
        self._round += 1

    def _refresh_prices(self, heard: Heard) -> None:
        part, pace, count = self._part, self._pace, len(self._posts)
        entering = heard(NEAR_SCALES)[part.inflows].sum(0).tolist()
        for p, post in enumerate(self._posts):
            seed = self._seeds[p] + 0.5 * post.is_source
            scale = entering[p] + sum(self._scales[NEAR_SCALES][p::count]) + seed * post.usual_rate
            post.step = pace.w * 0.11 * post.usual_price / scale if scale else 0.0
            post.anchor = post.price
        for row, scale in zip(self._rows, part.share.load.times(heard(FAR_SCALES)).tolist(), strict=True):
            row.refresh(pace, self._typical, MOST_PRICE * count, scale)

    def holding(self) -> Holding:
        unit = self.setup.unit_mbps
        rates = {service: post.rate * unit for service, post in self.posts.items() if post.is_source}
        flows = {
            key: flow * unit
            for lane in self._busy
            for key, flow in zip(lane.keys, lane.flows, strict=True)
            if flow
        }
        return Holding(rates, flows)

    def prices(self) -> dict[PriceKey, float]:
        """In the units of program (3). The prices of the cliques that a node owns are summed."""
        weight, unit = self._mean_weight, self.setup.unit_mbps
        prices: dict[PriceKey, float] = {
            ("mu", service, None, None): post.price * weight / unit
            for service, post in self.posts.items()
            if post.price
        }
        for link in self.links:
            for channel, row in link.rows.items():
                if row.price:
                    prices["lambda", None, link.to, channel] = row.price * weight
        if owned := sum(row.price for row in self._node_rows):
            prices["lambda", None, None, None] = owned * weight
        return prices

    def violation(self) -> float:
        imbalances = (abs(s) / post.usual_rate for s, post in zip(self._surpluses, self._posts, strict=True))
        return max(max(self._loads, default=0) - 1, *imbalances)


class Tuned(PriceAgent):
    rule_class = TunedNode
