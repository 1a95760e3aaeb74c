"""The paper's closed forms. `out` is a service's flow leaving a node minus its flow entering it."""


def rate(weight: float, lambda1: float, lambda2: float, lambda3: float, most: float) -> float:
    """(7) x = [1 / (λ1 − λ2 − λ3)]⁺, but no more than the `most` that the source's links could carry."""
    price = lambda1 - lambda2 - lambda3
    return min(weight / price, most) if price > 0 else most


def flow(y: float, drop: float, lambda_e: float, rivals: float, capacity: float, c: float) -> float:
    """(8) f. `drop` is the sender's price less the receiver's; `rivals` is λt plus Σ λt' in conflict."""
    return max(0.0, y + (drop - lambda_e - rivals / capacity) / c)


def source_price(lambda1: float, step: float, x: float, out: float) -> float:
    """(9a) λ1, for x ≤ out at the source."""
    return max(0.0, lambda1 + step * (x - out))


def destination_price(lambda2: float, step: float, x: float, out: float) -> float:
    """(9b) λ2, for −x ≤ out at the destination."""
    return max(0.0, lambda2 - step * (x + out))


def relay_price(lambda_r: float, step: float, out: float) -> float:
    """(9c) λr, for 0 ≤ out at every other node."""
    return max(0.0, lambda_r - step * out)


def floor_price(lambda3: float, step: float, floor: float, x: float) -> float:
    """(9d) λ3, for x ≥ α·ζ."""
    return max(0.0, lambda3 + step * (floor - x))


def capacity_price(lambda_e: float, step: float, carried: float, capacity: float) -> float:
    """(9e) λe, for the flows on an arc to fit its capacity."""
    return max(0.0, lambda_e + step * (carried - capacity))


def conflict_price(lambda_t: float, step: float, load: float) -> float:
    """(9f) λt, for load(t) ≤ 1."""
    return max(0.0, lambda_t + step * (load - 1))
