"""A node under `tuned`. It steps its own rates and prices, and hands its links what they need for theirs.

Every step is a ratio of running means, so only the first rates need a unit.
A node tells its neighbours three values for each service: μ, then the usual rate and the usual price,
which are zero unless they are news.
"""

from collections.abc import Iterator
from operator import add

from protocols.agent import Ask, Effect, Holding, Local, PriceKey, Setup
from protocols.exchange.base import PRICES, Heard, Staleness
from protocols.exchange.blocks import SHORT
from protocols.prices.agent import PriceAgent
from protocols.prices.plan import FAR, FAR_SCALES, NEAR, NEAR_SCALES, Needs, NodePlan
from protocols.prices.rule import Rule
from protocols.prices.tuned.link import Lane, Refresh, TunedLink, seed_share
from protocols.prices.tuned.owners import arc_rows
from protocols.prices.tuned.pacing import REFRESH_ROUNDS, Pacer, Tempo
from protocols.prices.tuned.post import MOST_PRICE, PRICE_SHARE, Post
from protocols.prices.tuned.row import Row, step_rows

#: Values are carried into a new view only once some view has lasted this many rounds.
WARM_ROUNDS = 24


class TunedNode(Rule):
    needs = Needs(arc_rows, node_values=3, end_to_end=False, scales=True)
    compact = SHORT

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.links: list[TunedLink] = [TunedLink(to) for to in setup.local.link_mbps]
        self.posts: dict[str, Post] = {}
        self._rows: list[Row] = []
        self._loads: list[float] = []
        self._round, self._warm = 0, False

    # A round.

    def say(self, phase: int) -> dict[int, list[float]]:
        if phase == PRICES:
            return {
                NEAR: [post.price for post in self._posts] + self._news,
                FAR: [row.price for row in self._rows],
            }
        flows = {NEAR: self._link_flows, FAR: self._airtimes}
        if self._round % REFRESH_ROUNDS == 0:
            flows[NEAR_SCALES] = [scale for link in self.links for scale in link.scales]
            flows[FAR_SCALES] = [scale for link in self.links for scale in link.airtime_scales]
        return flows

    def step_flows(self, heard: Heard, staleness: Staleness) -> Iterator[Effect]:
        near, costs = heard(NEAR).tolist(), self._part.share.cost.times(heard(FAR)).tolist()
        own = near[self._own]
        self._hear_news(near)
        refresh = None if self._round % REFRESH_ROUNDS else self._refresh_flows(staleness)
        for post in self._sources.values():
            post.step_rate(self._tempo.rho)
        yield (ask := Ask(lambda link: link.step_flows(own, near, costs, refresh)))
        self._sum_flows(ask.replies)

    def step_prices(self, heard: Heard, staleness: Staleness) -> Iterator[Effect]:
        if self._round % REFRESH_ROUNDS == 0:
            self._refresh_prices(heard)
        tempo = self._tempo
        for post, out, into in zip(self._posts, self._leaving, self._entering(heard, NEAR), strict=True):
            post.step_price(out - into, tempo)
        self._loads = loads = self._part.share.load.times(heard(FAR)).tolist()
        if self._node_rows:
            step_rows(self._node_rows, loads, tempo)
        yield Ask(lambda link: step_rows(link.rows.values(), loads, tempo))
        self._round += 1

    def _hear_news(self, near: list[float]) -> None:
        """Take each service's usual rate and price from the way of its source, and pass them on."""
        self._news, count = self._no_news, len(self._posts)
        for p, place in self._upstream:
            if near[place]:
                self._posts[p].usual_rate, self._posts[p].usual_price = near[place], near[place + count]
                self._tell(p)

    def _tell(self, p: int) -> None:
        self._news = news = self._news.copy()
        news[p], news[p + len(self._posts)] = self._posts[p].usual_rate, self._posts[p].usual_price

    def _sum_flows(self, by_link: list[list[float] | None]) -> None:
        self._link_flows, self._airtimes = self._no_flows.copy(), [0.0] * len(self._crowding)
        self._leaving, self._busy = self._zeros, []
        for link, flows in zip(self.links, by_link, strict=True) if any(by_link) else ():
            if flows:
                self._link_flows[link.place] = flows
                self._leaving = list(map(add, self._leaving, flows))
                for lane in link.lanes.values():
                    if carried := sum(lane.flows):
                        self._airtimes[lane.column] = carried / lane.capacity
                        self._busy.append(lane)

    def _entering(self, heard: Heard, topic: int) -> list[float]:
        values, total = heard(topic).tolist(), self._zeros
        for place in self._part.inflows if any(values) else ():
            if any(part := values[place]):
                total = [*map(add, total, part)]
        return total

    # Sizing the steps.

    def _refresh_flows(self, staleness: Staleness) -> Refresh:
        self._tempo = tempo = self._pacer.next(staleness)
        for p, post in enumerate(self._posts):
            if post.is_source:
                post.refresh_rate(tempo)
                self._tell(p)
        return self._outlook(tempo)

    def _outlook(self, tempo: Tempo) -> Refresh:
        spending = sum([post.usual_rate * post.usual_price for post in self._posts])
        self._typical = tempo.row_share * spending / self._part.rows
        rates = [post.usual_rate for post in self._posts]
        prices = [PRICE_SHARE * post.usual_price for post in self._posts]
        return Refresh(tempo, rates, prices, [self._typical * rows for rows in self._crowding])

    def _refresh_prices(self, heard: Heard) -> None:
        scales = self._entering(heard, NEAR_SCALES)
        for link in self.links:
            if link.scales:
                scales = list(map(add, scales, link.scales))
        for post, scale in zip(self._posts, scales, strict=True):
            post.refresh_price(self._tempo, scale)
        for row, scale in zip(
            self._rows, self._part.share.load.times(heard(FAR_SCALES)).tolist(), strict=True
        ):
            row.refresh(self._tempo, self._typical, MOST_PRICE * len(self._posts), scale)

    # A new view.

    def arrange(self, part: NodePlan, local: Local) -> None:
        self._warm = self._warm or self._round >= WARM_ROUNDS
        if not self._warm:
            self.posts, self._rows = {}, []
            for link in self.links:
                link.lanes, link.rows = {}, {}
        self._part, self._round, self._pacer = part, 0, Pacer(self.setup.settings)
        count = len(part.services)
        self._zeros, self._no_flows = [0.0] * count, [0.0] * (count * len(part.links))
        self._news = self._no_news = [0.0] * (2 * count)
        self._own = self._prices_of(self.setup.node)
        self._upstream = [
            (p, self._prices_of(node).stop + p)
            for p, node in enumerate(part.upstream)
            if node != self.setup.node
        ]
        self._crowding: list[float] = part.share.cost.matrix.sum(1).tolist()
        self._arrange_posts(local)
        self._arrange_links(local)
        self._arrange_rows()
        # In free mode, others may need the scales before this node has taken its first step.
        outlook = self._outlook(Pacer(self.setup.settings).next((0, 0)))
        for link in self.links:
            link.size_steps(outlook, [0.0] * len(self._crowding))
        lanes = ([lane.flows for lane in link.lanes.values()] for link in self.links)
        self._sum_flows([list(map(sum, zip(*flows, strict=True))) for flows in lanes])

    def _prices_of(self, node: int) -> slice:
        count = len(self._part.services)
        first = self.needs.node_values * count * self._part.near[node]
        return slice(first, first + count)

    def _arrange_posts(self, local: Local) -> None:
        floors = {s.id: local.floor_scale * s.floor_mbps for s in local.services}
        settings = self.setup.settings
        priority = settings.priority if settings.floors == "priority" else None
        old, self.posts = self.posts, {}
        for service in self._part.services:
            weight, floor = service.weight, floors.get(service.id, 0.0)
            first_rate = max(
                floor, self._part.unit_mbps * weight / self._part.mean_weight / len(self._part.services)
            )
            self.posts[service.id] = old.get(service.id) or Post(service, self.setup.node, weight, first_rate)
            self.posts[service.id].restart(floor, priority)
        self._posts = list(self.posts.values())
        self._sources = {service: post for service, post in self.posts.items() if post.is_source}

    def _arrange_links(self, local: Local) -> None:
        part, count, column, first = self._part, len(self.posts), 0, 0
        for link in self.links:
            old, link.lanes, link.seeds, link.tempo = link.lanes, {}, [], None
            if link.to not in part.links:
                continue
            detours = part.detours[link.to]
            link.seeds, link.receiver = list(map(seed_share, detours)), self._prices_of(link.to)
            link.place, first = slice(first, first + count), first + count
            for _, channel in part.links[link.to]:
                capacity = local.link_mbps[link.to][channel]
                link.lanes[channel] = Lane(
                    [(service, link.to, channel) for service in self.posts], column, capacity
                )
                if channel in old:
                    link.lanes[channel].inherit(old[channel], [detour is not None for detour in detours])
                column += 1

    def _arrange_rows(self) -> None:
        """A link's rows keep their prices. Cliques have no lasting names, so only if as many remain."""
        arcs = self._part.share.row_arcs
        if -1 in arcs:
            self._node_rows = self._rows = (
                self._rows if len(self._rows) == len(arcs) else [Row() for _ in arcs]
            )
        else:
            for link in self.links:
                link.rows = {channel: link.rows.get(channel) or Row() for channel in link.lanes if arcs}
            self._node_rows, self._rows = [], [row for link in self.links for row in link.rows.values()]
        for place, row in enumerate(self._rows):
            row.restart(place)

    # For onlookers.

    def holding(self) -> Holding:
        flows = {}
        for lane in self._busy:
            for key, flow in zip(lane.keys, lane.flows, strict=True):
                if flow:
                    flows[key] = flow
        return Holding({service: post.rate for service, post in self._sources.items()}, flows)

    def prices(self) -> dict[PriceKey, float]:
        """The prices of the cliques that a node owns are summed."""
        prices: dict[PriceKey, float] = {
            ("mu", service, None, None): post.price for service, post in self.posts.items() if post.price
        }
        for link in self.links:
            for channel, row in link.rows.items():
                if row.price:
                    prices["lambda", None, link.to, channel] = row.price
        if owned := sum([row.price for row in self._node_rows]):
            prices["lambda", None, None, None] = owned
        return prices

    def violation(self) -> float:
        return max(
            max(self._loads, default=0) - 1, *(abs(post.surplus) / post.usual_rate for post in self._posts)
        )


class Tuned(PriceAgent):
    rule_class = TunedNode
